// The driver's commands for Chromium and Firefox.

import { mkdir, writeFile } from "node:fs/promises";
import puppeteer from "puppeteer-core";

/** @typedef {import("./driver.mjs").Settings} Settings */

/**
 * @param {Settings} settings
 * @returns {import("puppeteer-core").LaunchOptions}
 */
const chromiumOptions = ({ profile, proxy, keyHash, remote }) => ({
  networkEnabled: !remote,
  args: [
    `--proxy-server=${proxy}`,
    ...(remote ? ["--proxy-bypass-list=*.test"] : []),
    `--host-resolver-rules=${remote && `MAP *.test ${remote}, `}MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost, EXCLUDE *.localhost`,
    `--ignore-certificate-errors-spki-list=${keyHash}`,
    "--disable-features=CompressionDictionaryTransportRequireKnownRootCert",
    "--disable-gpu",
    "--disable-quic",
    "--disable-component-update",
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ],
  downloadBehavior: { policy: "allow", downloadPath: `${profile}/downloads` },
});

/**
 * @param {Settings} settings
 * @returns {import("puppeteer-core").LaunchOptions}
 */
function firefoxOptions({ profile, proxy, remote }) {
  const [proxyHost, proxyPort] = proxy.split(":");
  return {
    browser: "firefox",
    networkEnabled: false,
    args: ["--remote-allow-system-access"], // for the privileged command
    extraPrefsFirefox: {
      "network.proxy.type": 1,
      "network.proxy.http": proxyHost,
      "network.proxy.http_port": Number(proxyPort),
      "network.proxy.ssl": proxyHost,
      "network.proxy.ssl_port": Number(proxyPort),
      "network.proxy.failover_direct": false,
      "network.proxy.allow_bypass": false,
      "network.trr.mode": 5,
      ...(remote && { "network.proxy.no_proxies_on": ".test", "network.dns.forceResolve": remote }),
      "browser.download.folderList": 2,
      "browser.download.dir": `${profile}/downloads`,
      "browser.download.alwaysOpenPanel": false,
      "privacy.userContext.enabled": true,
    },
  };
}

/**
 * @param {Settings} settings
 * @returns {Promise<import("./driver.mjs").Commands>}
 */
export async function start(settings) {
  const { executable: executablePath, profile: userDataDir } = settings;
  const firefox = settings.kind === "firefox";
  const launch = () => puppeteer.launch({ executablePath, userDataDir, timeout: 120_000, ...(firefox ? firefoxOptions : chromiumOptions)(settings) });

  if (!firefox) {
    // As if the user had chosen "Not allowed to save data on your device" for one site.
    const cookies = { "denied.localhost,*": { setting: 2 } };
    await mkdir(`${userDataDir}/Default`);
    await writeFile(`${userDataDir}/Default/Preferences`, JSON.stringify({ profile: { content_settings: { exceptions: { cookies } } } }));
  }
  let browser = await launch();
  /** @type {import("puppeteer-core").Page[]} */
  const tabs = [];

  /**
   * Sends a WebDriver BiDi command that puppeteer has no method for.
   * @param {string} method
   * @param {object} params
   */
  const bidi = async (method, params) => (await /** @type {any} */ (browser).connection.send(method, params)).result;

  /**
   * Evaluates an expression with Firefox's own privileges, in its first window.
   * @param {string} expression
   */
  async function privileged(expression) {
    const { contexts } = await bidi("browsingContext.getTree", { "moz:scope": "chrome" });
    const reply = await bidi("script.evaluate", {
      expression: `(async () => JSON.stringify(await (${expression})))()`,
      target: { context: contexts[0].context },
      awaitPromise: true,
    });
    if (reply.type !== "success") throw new Error(reply.exceptionDetails.text);
    return JSON.parse(reply.result.value ?? "null");
  }

  /** @type {Map<number, import("puppeteer-core").CDPSession>} */
  const sessions = new Map();

  /**
   * Sends a DevTools command to a Chromium tab.
   * @param {number} tab
   * @param {any} method
   * @param {any} [params]
   */
  async function devtools(tab, method, params) {
    const session = sessions.get(tab) ?? (await tabs[tab].createCDPSession());
    sessions.set(tab, session);
    return session.send(method, params);
  }

  if (firefox) {
    // The certificate database is the profile's own.
    await privileged(`void Cc["@mozilla.org/security/x509certdb;1"].getService(Ci.nsIX509CertDB).addCertFromBase64("${settings.authority}", "C,,")`);
  }

  return {
    quit: () => browser.close(),
    privileged,
    devtools,
    async open(isolated) {
      const context = isolated ? await browser.createBrowserContext() : browser;
      const page = await context.newPage();
      // Puppeteer holds up each worker as it starts, which a benchmark would count.
      if (settings.remote && !firefox) await /** @type {any} */ (page)._client().send("Target.setAutoAttach", { autoAttach: false, waitForDebuggerOnStart: false });
      return tabs.push(page) - 1;
    },
    close: (tab) => tabs[tab].browser().connected && tabs[tab].close(),
    front: (tab) => tabs[tab].bringToFront(),
    goto: async (tab, url) => void (await tabs[tab].goto(url)),
    // As a link does, and with no polling to compete with the load.
    async follow(tab, url) {
      await Promise.all([tabs[tab].waitForNavigation(), tabs[tab].evaluate(`void setTimeout(() => location.href = ${JSON.stringify(url)})`)]);
    },
    // Chromium only: the body as the page received it.
    body: async (tab, url) => (await (await tabs[tab].goto(url))?.buffer())?.toString("base64"),
    authenticate: (tab, username, password) => tabs[tab].authenticate({ username, password }),
    evaluate: (tab, expression) => tabs[tab].evaluate(expression),
    screenshot: async (tab, path) => void (await tabs[tab].screenshot({ path })),
    async hardReload(tab) {
      if (!firefox) return devtools(tab, "Page.reload", { ignoreCache: true });
      await tabs[tab].bringToFront();
      return privileged("BrowserCommands.reloadSkipCache()");
    },
    // Stops the workers whose address begins with a prefix, or all.
    async stopWorkers(tab, prefix = "") {
      if (firefox) {
        return privileged(`Promise.all([...Cc["@mozilla.org/serviceworkers/manager;1"].getService(Ci.nsIServiceWorkerManager)
          .getAllRegistrations().enumerate(Ci.nsIServiceWorkerRegistrationInfo)]
          .filter((r) => r.scope.startsWith(${JSON.stringify(prefix)})).map((r) => r.activeWorker?.terminateWorker()))`);
      }
      const session = await tabs[tab].createCDPSession();
      /** @param {string} status */
      const reaches = (status) =>
        new Promise((resolve) => {
          session.on("ServiceWorker.workerVersionUpdated", ({ versions }) => {
            const found = versions.find(({ scriptURL, runningStatus }) => scriptURL.startsWith(prefix) && runningStatus === status);
            if (found) resolve(found.versionId);
          });
        });
      const running = reaches("running");
      await session.send("ServiceWorker.enable");
      if (prefix) {
        const versionId = await running;
        await Promise.all([reaches("stopped"), session.send("ServiceWorker.stopWorker", { versionId })]);
      } else {
        await session.send("ServiceWorker.stopAllWorkers");
      }
      await session.detach();
    },
    async restart() {
      await browser.close();
      browser = await launch();
    },
    // Firefox only: opens a tab by a privileged expression, and takes it over once it has reached the URL.
    async adopt(expression, url) {
      await privileged(expression);
      for (;;) {
        for (const page of await browser.pages()) {
          // page.url() does not follow a tab to an extension's page.
          if (!tabs.includes(page) && (await page.evaluate("location.href").catch(() => {})) === url) return tabs.push(page) - 1;
        }
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
    },
    install: (path) => browser.installExtension(path),
    uninstall: (id) => browser.uninstallExtension(id),
  };
}
