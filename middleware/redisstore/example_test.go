package redisstore_test

import (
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
