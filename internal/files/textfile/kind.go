package textfile

import (
	"bytes"
	"errors"
)

// signatures are the first bytes of files that people mistake for text, with what to do about each.
var signatures = []struct{ prefix, advice string }{
	{"\xd0\xcf\x11\xe0", "this is an Excel 97-2003 workbook or another old Office file, not text: save it as CSV UTF-8"},
	{"%PDF-", "this is a PDF, not text: export the data itself from the program that made it"},
	{"\x1f\x8b", "this is a gzip file, not text: unpack it first"},
	{"\x28\xb5\x2f\xfd", "this is a zstd file, not text: unpack it first"},
	{"\xfd7zXZ\x00", "this is an xz file, not text: unpack it first"},
	{"BZh91AY&SY", "this is a bzip2 file, not text: unpack it first"},
	{"7z\xbc\xaf\x27\x1c", "this is a 7-Zip archive, not text: unpack it first"},
	{"PAR1\x15", "this is a Parquet file, not text: export it as CSV or JSON Lines"},
	{"Obj\x01", "this is an Avro file, not text: export it as JSON Lines"},
	{"SQLite format 3\x00", "this is an SQLite database, not text: export the table as CSV"},
	{"\x89PNG", "this is a PNG image, not text"},
	{"\xff\xd8\xff", "this is a JPEG image, not text"},
	{`{\rtf`, "this is a rich text (RTF) document: save it as plain text"},
}

// wrongKind says what a file is, if its head shows that it is not text.
func wrongKind(head []byte) error {
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06")) {
		return zipKind(head)
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" && bytes.IndexByte(head[:257], 0) >= 0 {
		return errors.New("this is a tar archive, not text: unpack it first")
	}
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return errors.New(s.advice)
		}
	}
	return nil
}

func zipKind(head []byte) error {
	switch {
	case bytes.Contains(head, []byte("xl/work")):
		return errors.New("this is an Excel workbook, not text: save the sheet as CSV UTF-8")
	case bytes.Contains(head, []byte("opendocument.spreadsheet")):
		return errors.New("this is an OpenDocument workbook, not text: save the sheet as CSV")
	case bytes.Contains(head, []byte("word/document")):
		return errors.New("this is a Word document: save it as plain text")
	}
	return errors.New("this is a zip archive or a workbook, not text: unpack it, or save the sheet as CSV")
}

// looksBinary reports whether decoded text has more control characters than a stray few.
func looksBinary(text []byte) bool {
	controls := 0
	for _, c := range bytes.TrimRight(text, "\x00\x1a") {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' && c != '\f' && c != '\x1e' {
			controls++
		}
	}
	return controls > 1 && controls*25 > len(text)
}
