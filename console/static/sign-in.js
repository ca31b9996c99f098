// The server never sees a fragment, so the form carries it: a shared link then survives the sign-in.

const form = document.querySelector("form");
form.addEventListener("submit", () => form.setAttribute("action", `sign-in${location.hash}`));
