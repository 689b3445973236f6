package sessioncode

import "github.com/densehttp/dense/encoding/codes"

var known = []*Code{
	Default,
	publishedCode(codes.DETDC),
	publishedCode(codes.DSCDC),
	publishedCode(codes.DLETDC),
	publishedCode(codes.DV2V),
}

// Lookup returns the code of that name, or nil if sessions cannot use it.
func Lookup(name string) *Code {
	for _, code := range known {
		if code.Name == name {
			return code
		}
	}
	return nil
}

// Names lists the codes that a client may ask for in place of the default.
func Names() []string {
	var names []string
	for _, code := range known[1:] {
		names = append(names, code.Name)
	}
	return names
}
