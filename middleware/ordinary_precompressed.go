package middleware

import (
	"maps"
	"net/http"
	"slices"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/negotiate"
)

// maxPrecompressed bounds the forms that one handler may offer.
const maxPrecompressed = 4

// TakePrecompressed implements precompressed.Taker.
func (w *writer) TakePrecompressed(body precompressed.Body) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.precompressed) < maxPrecompressed {
		w.precompressed = append(w.precompressed, &body)
	}
}

// PlanPlain implements precompressed.Taker.
func (w *writer) PlanPlain(status int, h http.Header, size int64) precompressed.Plan {
	codings := decompress.Codings(h)
	if len(codings) > 0 {
		h = maps.Clone(h)
		delete(h, "Content-Encoding")
	}
	if w.untouchable(h, status) != "" {
		return precompressed.Plan{}
	}
	r := readResponse(h)
	page, tagged := r.mediaType == htmlType, w.tags(r, status, size)
	older := slices.Contains(codings, negotiate.Gzip) || slices.Contains(codings, decompress.Deflate)
	plan := precompressed.Plan{
		Wanted: tagged || w.req.encodable() && w.notWorthEncoding(r.mediaType, size) == "",
		Beats:  older && w.req.coding == negotiate.Brotli,
		Learns: tagged || page && (w.req.refusal == "" || w.req.navigates() && !r.noStore),
		Limit:  maxWait,
		Memory: w.m.memory,
	}
	asset := status == http.StatusOK && w.isAsset(r) && !r.noStore
	if plan.Patient = asset || page && !plan.Beats && declaredLength(h) >= 0; plan.Patient {
		plan.Limit = int(min(dictionary.MaxSize, w.m.mostHeld()))
	}
	if w.minifies(r, size) {
		plan.Minify = maxMinify
	}
	return plan
}
