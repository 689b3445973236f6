package encoding_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/densehttp/dense/encoding"
)

func Example() {
	var wire bytes.Buffer
	enc := encoding.NewEncoder(&wire, nil)
	fmt.Fprintln(enc, "<p>Any bytes will do.</p>")
	if err := enc.Close(); err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, encoding.NewDecoder(&wire, nil)); err != nil {
		log.Fatal(err)
	}
	// Output: <p>Any bytes will do.</p>
}

// In a session, each message costs only what is new in it.
func ExampleState() {
	sender, receiver := encoding.NewState(), encoding.NewState()
	for _, temperature := range []int{21, 22} {
		var wire bytes.Buffer
		enc := encoding.NewEncoder(&wire, sender)
		fmt.Fprintf(enc, `{"station":"harbour-north","sensor":"thermometer","unit":"celsius","reading":%d}`, temperature)
		if err := enc.Close(); err != nil {
			log.Fatal(err)
		}
		sent := wire.Len()
		text, err := io.ReadAll(encoding.NewDecoder(&wire, receiver))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(len(text), "bytes sent as", sent)
	}
	// Output:
	// 80 bytes sent as 53
	// 80 bytes sent as 19
}
