package static

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
	"unicode/utf8"
)

// headSize is how much of a file decides its Content-Type.
const headSize = 8 << 10

// typeOf returns a file's Content-Type. Go's tables label all text UTF-8, which
// would override the declaration inside a page in a legacy encoding. So the
// label stays only where the file bears it out; otherwise the browser decides.
func typeOf(name string, file io.ReaderAt) (string, error) {
	contentType := mime.TypeByExtension(path.Ext(name))
	if contentType != "" && !strings.Contains(contentType, "charset") {
		return contentType, nil
	}
	head := make([]byte, headSize)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	head = head[:n]
	if contentType == "" {
		contentType = http.DetectContentType(head)
	}
	mediaType, labelled := strings.CutSuffix(contentType, "; charset=utf-8")
	if labelled && (!validUTF8(head) || declaresOther(mediaType, head)) {
		return mediaType, nil
	}
	return contentType, nil
}

// validUTF8 allows for the character that a full head may have cut in two.
func validUTF8(head []byte) bool {
	if len(head) == headSize {
		end := headSize - 1
		for end > headSize-utf8.UTFMax && !utf8.RuneStart(head[end]) {
			end--
		}
		head = head[:end]
	}
	return utf8.Valid(head)
}

// declaresOther reports whether a document names an encoding other than UTF-8.
// A false alarm costs only the label.
func declaresOther(mediaType string, head []byte) bool {
	var keyword string
	switch mediaType {
	case "text/html", "text/css":
		keyword = "charset"
	case "text/xml":
		keyword = "encoding"
	default:
		return false
	}
	_, rest, found := bytes.Cut(bytes.ToLower(head), []byte(keyword))
	return found && !bytes.HasPrefix(bytes.TrimLeft(rest, " \t\r\n=\"'"), []byte("utf-8"))
}
