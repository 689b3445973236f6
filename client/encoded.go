package client

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/negotiate"
)

// ErrRefused means that the server did not answer in the code that DoEncoded asked for.
var ErrRefused = errors.New("dense: the server did not use the code asked for")

// DoEncoded sends req through hc, asking for the named code, and returns the
// response with its body still encoded, for a receiver that searches the
// stream rather than decoding it. The body is one message against the code's
// initial state. No session is used or kept, and hc needs no Transport of this
// package. If the server answers in any other way, the error matches ErrRefused.
func DoEncoded(hc *http.Client, req *http.Request, code string) (*http.Response, error) {
	if err := checkCode(code); err != nil {
		closeBody(req)
		return nil, err
	}
	offer := negotiate.Offer{Code: code}
	resp, err := hc.Do(withFields(req, string(negotiate.Dense), offer.String()))
	if err != nil {
		return nil, err
	}
	reply, ok := negotiate.ParseReply(resp.Header.Get(negotiate.SessionField))
	dense := slices.Equal(decompress.Codings(resp.Header), []negotiate.Coding{negotiate.Dense})
	if !ok || !dense || !reply.Answers(offer) || reply.Code != code {
		resp.Body.Close()
		return nil, fmt.Errorf("%w, %q (status %d); is it in the middleware's Options.Codes?", ErrRefused, code, resp.StatusCode)
	}
	resp.Header.Del(negotiate.SessionField)
	return resp, nil
}
