// Package middleware compresses the responses of an http.Handler, each in the
// best way that its client has: dense, against a session; dcb or dcz, against a
// page or script that the browser holds; or br, zstd or gzip, at the best level
// for what many clients get alike. docs/ladder.md explains these three rungs.
//
//	http.ListenAndServe(addr, middleware.Handler(mux))
//
// Browsers offer dense once they have installed the decoder, which the middleware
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
