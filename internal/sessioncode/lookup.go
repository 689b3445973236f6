package sessioncode

import "github.com/densehttp/dense/encoding/codes"

var published = []*Code{
	publishedCode(codes.DETDC),
	publishedCode(codes.DSCDC),
	publishedCode(codes.DLETDC),
	publishedCode(codes.DV2V),
}

var known = append([]*Code{Default, Blank}, published...)

// Lookup returns the code of that name, or nil if sessions cannot use it.
func Lookup(name string) *Code {
	for _, code := range known {
		if code.Name == name {
			return code
		}
	}
	return nil
}

// Names lists the published codes, which a server may offer beside Default and Blank.
func Names() []string {
	var names []string
	for _, code := range published {
		names = append(names, code.Name)
	}
	return names
}
