// Package browsertest tests the browser side of dense in real Chromium and
// Firefox, against the real middleware. It has no API: the scenarios are its Go
// tests, which steer each browser through driver.mjs and puppeteer-core.
//
// Browsers are found on PATH, or at $DENSE_CHROMIUM and $DENSE_FIREFOX.
package browsertest
