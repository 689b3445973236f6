// Command write saves a 30-page visit to each of sitegen's cases, in a folder
// of its own under DIR, for dense bench to read.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: write DIR")
	}
	for _, opts := range sitegen.Cases() {
		dir, extension := filepath.Join(os.Args[1], opts.Name), "html"
		if opts.Kind == sitegen.API {
			extension = "json"
		}
		if err := os.MkdirAll(dir, 0o755); err != nil {
			log.Fatal(err)
		}
		for n, page := range sitegen.New(opts).Visit(30) {
			if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("%03d.%s", n, extension)), page, 0o644); err != nil {
				log.Fatal(err)
			}
		}
	}
}
