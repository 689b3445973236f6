// Package middleware compresses the responses of an http.Handler. Clients that
// offer dense get it, against a session that the middleware keeps for each of
// them. All others get br, zstd or gzip.
//
//	http.ListenAndServe(addr, middleware.Handler(mux))
//
// Browsers offer dense once a page has loaded the decoder, which the middleware
// serves under /_dense/. To have it add the script tag as well:
//
//	dense, err := middleware.New(middleware.Options{InjectScript: true})
//	if err != nil {
//		log.Fatal(err)
//	}
//	http.ListenAndServe(addr, dense.Handler(mux))
//
// A session holds the text of the pages that its client has seen. A site with
// logins should set [Options.Identity] and call [EndSession] at logout; see
// docs/security.md.
package middleware
