// The clients to call: who is short of this margin, and by when it must be collected.

import { empty } from "./dom.js";

export async function clientsToCall() {
  return empty("");
}
