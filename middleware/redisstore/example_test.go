package redisstore_test

import (
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/redisstore"
)

func Example() {
	key, err := redisstore.ParseKey(os.Getenv("DENSE_REDIS_KEY")) // openssl rand -hex 32
	if err != nil {
		log.Fatal(err)
	}
	store, err := redisstore.New("redis://127.0.0.1:6379", redisstore.Options{Key: key})
	if err != nil {
		log.Fatal(err)
	}
	m, err := middleware.New(middleware.Options{Store: store})
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe("127.0.0.1:8080", m.Handler(http.FileServer(http.Dir("public")))))
}

func ExampleParseKey() {
	key, err := redisstore.ParseKey("000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n")
	fmt.Println(len(key), err)
	// Output: 32 <nil>
}
