// The link to the server: requests, and the stream of events.

import { signInAgain } from "./session.js";

const REQUEST_MILLISECONDS = 20000;
const REOPEN_MILLISECONDS = 5000;

/** Empty values are left out, and an array repeats its parameter. */
export function queryOf(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  return new URLSearchParams(pairs.filter(([, value]) => value || value === 0)).toString();
}

export async function get(path, parameters = {}, patience = REQUEST_MILLISECONDS) {
  return answerOf(await fetch(`api/${path}?${queryOf(parameters)}`, { signal: AbortSignal.timeout(patience) }));
}

/** The header shows that the request is this page's own, since no other site can add one. */
export async function post(path, body) {
  return answerOf(await fetch(`api/${path}`, { method: "POST", body, headers: { "Slabwatch-Request": "yes" } }));
}

async function answerOf(response) {
  if (response.status === 401) signInAgain();
  // A proxy's own refusal is no JSON.
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (!answer) throw new Error(`The answer could not be read: ${response.status} ${response.statusText}`);
  throw Object.assign(new Error(answer.error), { status: response.status });
}

/** The first `count` items of a list, however many pages that takes. */
export async function getList(path, parameters, count) {
  const list = { items: [], next_offset: 0 };
  while (list.next_offset !== null && list.items.length < count) {
    const limit = Math.min(count - list.items.length, 500);
    const page = await get(path, { ...parameters, limit, offset: list.next_offset });
    Object.assign(list, page, { items: [...list.items, ...page.items] });
  }
  return list;
}

/** Gives `(key, fetch)`, which fetches again only when the key differs from the last, or that fetch failed. */
export function cached() {
  let lastKey, answer;
  return async (key, fetchIt) => {
    if (JSON.stringify(key) !== lastKey) [lastKey, answer] = [JSON.stringify(key), fetchIt()];
    try {
      return await answer;
    } catch (error) {
      lastKey = undefined;
      throw error;
    }
  };
}

/** Part of a key that changes this often, for an answer that is too costly to follow every commit. */
export const every = (seconds) => Math.floor(Date.now() / 1000 / seconds);

/** Call a handler for each kind of event. A stream that falls silent is opened again, from where it left off. */
export function listen(handlers) {
  let stream, lastId, heardAt;
  function open() {
    stream?.close();
    heardAt = Date.now();
    stream = new EventSource(`api/events?${queryOf({ crossings: true, after: lastId })}`);
    for (const [kind, handle] of Object.entries(handlers)) {
      stream.addEventListener(kind, (event) => {
        heardAt = Date.now();
        lastId = event.lastEventId || lastId;
        handle(JSON.parse(event.data));
      });
    }
  }
  open();
  setInterval(() => {
    if (Date.now() - heardAt < REOPEN_MILLISECONDS) return;
    open();
    // A stream does not say why it was refused, but a request does. The page already shows that it is cut off.
    get("overview").catch(() => {});
  }, 1000);
}

/** Run a job whenever asked, but one at a time and with a rest between. Requests made meanwhile become one. */
export function paced(job, restMilliseconds) {
  let busy = false,
    wanted = false;
  return async function ask() {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await job();
        await new Promise((resume) => setTimeout(resume, restMilliseconds));
      }
    } finally {
      busy = false;
    }
  };
}
