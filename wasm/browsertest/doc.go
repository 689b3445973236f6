// Package browsertest tests the browser side of dense in real Chromium, Firefox
// and WebKit, against the real middleware, over HTTP/1.1 and over HTTPS with
// HTTP/2. It has no API: the scenarios are its Go tests, which steer each
// browser through driver.mjs.
//
// Browsers are found on PATH, or at $DENSE_CHROMIUM, $DENSE_FIREFOX and
// $DENSE_WEBKIT, which names WebKitWebDriver.
package browsertest
