package negotiate_test

import (
	"fmt"

	"github.com/densehttp/dense/negotiate"
)

func ExampleAccept_Choose() {
	accept := negotiate.ParseAccept([]string{"gzip, br;q=0.5, zstd;q=0"})
	fmt.Println(accept.Choose(negotiate.Brotli, negotiate.Zstd, negotiate.Gzip))
	fmt.Println(accept.Choose(negotiate.Zstd))
	// Output:
	// gzip
	// identity
}

func ExampleParseReply() {
	// A client with no state offers "d1", and the server begins a session.
	var offer negotiate.Offer
	if reply, ok := negotiate.ParseReply("q1Xv0cJ8m2YtR7wLk5ZpHg.b3Kd9A"); ok && reply.Answers(offer) {
		// Once the body has been decoded, the client holds the child state.
		offer = negotiate.Offer{ID: reply.ID, State: reply.Child}
	}
	fmt.Println(offer)
	// Output: d1.q1Xv0cJ8m2YtR7wLk5ZpHg.b3Kd9A
}
