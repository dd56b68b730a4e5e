package textfile

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestEveryEncodingAndLineEndGivesTheSameText(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	short := "määräämättä: Größe\n\nprice: 5 €\n"
	for _, want := range []string{short, strings.Repeat("only ASCII at first\n", 5000) + short} {
		for _, e := range encodings {
			for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
				got, err := Decode([]byte(encode(t, e, strings.ReplaceAll(want, "\n", end))))
				if err != nil || string(got) != want {
					t.Errorf("%v with %q: got %.60q, %v", e, end, got, err)
				}
			}
		}
	}
}

func TestJoinedFilesReadInAnyPieces(t *testing.T) {
	got, err := io.ReadAll(newLineEnds(iotest.OneByteReader(strings.NewReader("\ufeffa\r\n\ufeffb\rc\r\n\x1a"))))
	if err != nil || string(got) != "a\nb\nc\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNotTextIsNamed(t *testing.T) {
	for raw, want := range map[string]string{
		"PK\x03\x04....xl/workbook.xml": "Excel workbook",
		"PK\x03\x04....a.csv":           "zip archive",
		"\xd0\xcf\x11\xe0\xa1\xb1":      "Excel 97-2003",
		"%PDF-1.7":                      "PDF",
		"\x7fELF\x02\x01\x01\x00\x00a":  "binary file",
		"é\né\n\xe9\n":                  "line 3 is not UTF-8",

		encode(t, charmap.Windows1251, "name: Проверка"): "neither UTF-8 nor Windows-1252",
		encode(t, japanese.ShiftJIS, "name: 表ガィェテスト"):    "neither UTF-8 nor Windows-1252",
	} {
		if _, err := Decode([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", raw, err, want)
		}
	}
}

func TestDeclaredEncoding(t *testing.T) {
	declared, err := Lookup("cp1251")
	if err != nil {
		t.Fatal(err)
	}
	for _, saved := range []encoding.Encoding{charmap.Windows1251, unicode.UTF8BOM} {
		r, err := NewReader(strings.NewReader(encode(t, saved, "Проверка")), declared)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); err != nil || string(got) != "Проверка" || r.Guessed() {
			t.Errorf("%v: got %q, %v", saved, got, err)
		}
	}
}
