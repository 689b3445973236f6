package negotiate

import (
	"net/http"
	"reflect"
	"testing"
)

func TestCarryAsideAndRestore(t *testing.T) {
	for _, c := range []struct{ own, wire, restored http.Header }{
		{own: http.Header{}, wire: http.Header{}},
		{
			own: http.Header{"Cache-Control": {"private", "max-age=1"}, "Etag": {`"a"`}, "Expires": {"0"}, "Last-Modified": {"then"}, "Vary": {"Cookie"}},
			wire: http.Header{
				"Dense-Cache-Control": {"private", "max-age=1"}, "Dense-Etag": {`"a"`}, "Dense-Expires": {"0"},
				"Dense-Last-Modified": {"then"}, "Vary": {"Cookie"},
			},
		},
		{
			own:      http.Header{"Cdn-Cache-Control": {"max-age=1"}, "Edge-Control": {"a"}, "Dense-Etag": {"stray"}},
			wire:     http.Header{},
			restored: http.Header{},
		},
	} {
		h := c.own.Clone()
		c.wire.Set("Cache-Control", "no-store, no-transform")
		c.wire.Set("X-Accel-Expires", "0")
		if CarryAside(h); !reflect.DeepEqual(h, c.wire) {
			t.Errorf("on the wire %v, want %v", h, c.wire)
		}
		if c.restored == nil {
			c.restored = c.own
		}
		if Restore(h); !reflect.DeepEqual(h, c.restored) {
			t.Errorf("restored %v, want %v", h, c.restored)
		}
	}
}
