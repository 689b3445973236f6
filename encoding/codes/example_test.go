package codes_test

import (
	"bytes"
	"fmt"
	"io"
	"log"

	"github.com/densehttp/dense/encoding/codes"
)

func Example() {
	var file bytes.Buffer
	w, err := codes.NewWriter(&file, codes.ETDC, codes.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprint(w, "land far far away long long ago")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	text, err := io.ReadAll(codes.NewReader(&file))
	fmt.Println(string(text), err)
	// Output: land far far away long long ago <nil>
}

func ExampleText_Passage() {
	var file bytes.Buffer
	w, _ := codes.NewWriter(&file, codes.SCDC, codes.Options{})
	fmt.Fprint(w, "land far far away long long ago")
	w.Close()

	text, err := codes.ReadText(&file)
	if err != nil {
		log.Fatal(err)
	}
	passage, err := text.Passage(text.Len()-3, text.Len())
	fmt.Printf("%q %v\n", passage, err)
	// Output: " long long ago" <nil>
}
