// The page's side of the differential test: makes a generated request and says what it saw.

window.probe = {
  /** A body's length and FNV-1a hash. Error pages have no crypto.subtle. */
  digest: (bytes) => `${bytes.length} bytes, ${bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 16777619) >>> 0, 2166136261)}`,

  body({ Body }) {
    const form = new FormData();
    form.append("file", new Blob(["é".repeat(40_000)]), "upload.txt");
    return { text: "typed é", blob: new Blob([new Uint8Array(70_000).fill(7)]), form }[Body];
  },

  async fetch(url, plan) {
    const control = new AbortController();
    this.abort = () => control.abort();
    this.begun = false;
    try {
      const response = await fetch(url, { ...plan.Init, method: plan.Method, headers: plan.Headers, body: this.body(plan), signal: control.signal });
      const parts = [];
      for (let reader = response.body?.getReader(), part; reader && !(part = await reader.read()).done; this.begun = true) parts.push(part.value);
      const { status, statusText, type, redirected } = response;
      const fields = Object.fromEntries([...response.headers].map(([name, value]) => [`field ${name}`, value]));
      return { status, statusText, type, redirected, url: response.url, ...fields, body: this.digest(new Uint8Array(await new Blob(parts).arrayBuffer())) };
    } catch (error) {
      return { error: error.name };
    }
  },

  async xhr(url, plan) {
    const request = new XMLHttpRequest();
    this.abort = () => request.abort();
    this.begun = false;
    request.open(plan.Method, url);
    request.responseType = "arraybuffer";
    for (const field of Object.entries(plan.Headers)) request.setRequestHeader(...field);
    request.onprogress = () => (this.begun = true);
    const seen = {};
    if (plan.Body && plan.WatchUpload) request.upload.onload = ({ loaded }) => (seen.uploaded = loaded > 0);
    const { type } = await new Promise((done) => Object.assign(request, { onload: done, onerror: done, onabort: done }).send(this.body(plan)));
    if (type !== "load") return { error: type };
    for (const [, name, value] of request.getAllResponseHeaders().matchAll(/(.+?): (.*)/g)) seen[`field ${name}`] = value;
    const { status, statusText, responseURL, response } = request;
    return { status, statusText, url: responseURL, ...seen, body: this.digest(new Uint8Array(response)) };
  },

  /** Follows a link or submits a form, in this window or in the named frame. */
  go(url, plan, target = "") {
    const make = (tag, properties) => document.body.appendChild(Object.assign(document.createElement(tag), { target, ...properties }));
    if (!plan.Form) return make("a", { href: url, referrerPolicy: plan.Init.referrerPolicy ?? "", ...(plan.Saved === "link" && { download: "" }) }).click();
    make("form", { action: url, method: plan.Method, enctype: plan.Form, innerHTML: '<input name="note" value="typed é">' }).submit();
  },

  async frame(url, plan) {
    const frame = Object.assign(document.createElement("iframe"), { name: `frame${Math.random()}` });
    const loaded = (start) =>
      new Promise((onload) => {
        frame.onload = onload;
        start();
        // Firefox's error page fires no load event.
        const poll = () => (frame.contentDocument ? setTimeout(poll, 20) : onload());
        if (plan.Course === "broken") poll();
      });
    await loaded(() => document.body.append(Object.assign(frame, !plan.Form && { src: url })));
    if (plan.Form) await loaded(() => this.go(url, plan, frame.name));
    const seen = frame.contentDocument ? this.document(frame.contentWindow) : { shown: "nothing of this origin" };
    frame.remove();
    return seen;
  },

  document({ document, performance }) {
    if (!document.documentURI.startsWith("http")) return { shown: "the browser's error page" };
    for (const tag of document.querySelectorAll('script[src*="/_dense/"]')) tag.remove();
    const { URL, contentType, characterSet, compatMode, referrer, cookie, title } = document;
    const { responseStatus, redirectCount, type, serverTiming } = performance.getEntriesByType("navigation")[0] ?? {};
    const timing = serverTiming?.map(({ name }) => name).filter((name) => !name.startsWith("dense"));
    const body = this.digest(new TextEncoder().encode(document.documentElement?.outerHTML));
    return { URL, contentType, characterSet, compatMode, referrer, cookie, title, responseStatus, redirectCount, type, timing, body };
  },
};
