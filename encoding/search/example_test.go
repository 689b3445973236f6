package search_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/search"
)

func Example() {
	var file bytes.Buffer
	w, _ := codes.NewWriter(&file, codes.DLETDC, codes.Options{})
	fmt.Fprint(w, "The rose is beautiful.\nPrimroses are too.\nIn a land far away\n")
	w.Close()

	query, err := search.Compile([]string{"rose", "far away"}, search.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for line, err := range query.Lines(&file) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s\n", line)
	}
	// Output:
	// The rose is beautiful.
	// In a land far away
}
