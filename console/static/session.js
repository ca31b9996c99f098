// The end of a session, in this tab and in the others.

import { byId } from "./dom.js";

const SESSION_SECONDS = 18 * 3600;

const otherTabs = new BroadcastChannel("signed out");
let signOutCookie = null;

export function noteSession(board) {
  signOutCookie = board.sign_out_cookie;
  byId("sign-out").hidden = !board.signed_in;
}

/** The figures go at once, and so does the address, which may name a client. */
function clear() {
  document.body.hidden = true;
  history.replaceState(null, "", location.pathname);
}

export function signInAgain() {
  clear();
  location.replace("sign-in");
}

otherTabs.addEventListener("message", ({ data }) => data === signOutCookie && signInAgain());
byId("sign-out").addEventListener("submit", () => {
  // If the form does not get through, this ends the session at the browser's next request.
  document.cookie = `${signOutCookie}=yes; path=/; max-age=${SESSION_SECONDS}; samesite=strict`;
  otherTabs.postMessage(signOutCookie);
  clear();
});
