package minify

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
)

// svgContainers are the elements in which white space draws nothing.
var svgContainers = []string{"svg", "g", "defs", "symbol", "clipPath", "mask", "pattern", "marker", "linearGradient", "radialGradient", "filter"}

// minifySVG drops the comments and the white space between an image's shapes.
func minifySVG(image []byte) ([]byte, error) {
	out := make([]byte, 0, len(image))
	decoder := xml.NewDecoder(bytes.NewReader(image))
	idle := []bool{true} // for each open element, whether it and all around it are svgContainers
	for {
		start := decoder.InputOffset()
		token, err := decoder.Token()
		if err == io.EOF {
			return out, nil
		} else if err != nil {
			return nil, err
		}
		raw := image[start:decoder.InputOffset()]
		switch token := token.(type) {
		case xml.StartElement:
			if token.Name.Local == "script" {
				return nil, errors.New("its script can read every text and comment")
			}
			idle = append(idle, idle[len(idle)-1] && slices.Contains(svgContainers, token.Name.Local))
		case xml.EndElement:
			idle = idle[:len(idle)-1]
		case xml.Comment:
			if idle[len(idle)-1] && !isNotice(raw[2:]) {
				continue
			}
		case xml.CharData:
			if idle[len(idle)-1] && len(bytes.Trim(raw, whitespace)) == 0 {
				continue
			}
		}
		out = append(out, raw...)
	}
}
