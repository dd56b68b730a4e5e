package jsonscan

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Value is a valid JSON value. The zero Value is one that is not there.
type Value struct {
	// Raw is the value as it was written.
	Raw   string
	plain bool
}

// Absent reports whether the value is missing or null.
func (v Value) Absent() bool { return v.Raw == "" || v.Raw[0] == 'n' }

// IsString reports whether the value is a string.
func (v Value) IsString() bool { return at(v.Raw, 0) == '"' }

// IsObject reports whether the value is an object.
func (v Value) IsObject() bool { return at(v.Raw, 0) == '{' }

// IsNumber reports whether the value is a number.
func (v Value) IsNumber() bool { return at(v.Raw, 0) == '-' || at(v.Raw, 0)-'0' <= 9 }

// Text returns what a string holds. It reports false for other values, and for strings with invalid
// UTF-8 or half a surrogate pair: repairing those would make different strings equal.
func (v Value) Text() (string, bool) {
	if v.plain {
		return v.Raw[1 : len(v.Raw)-1], true
	}
	return unquote(v.Raw)
}

const (
	escapeLetters = `"\/bfnrt`
	escapedBytes  = "\"\\/\b\f\n\r\t"
)

func unquote(quoted string) (string, bool) {
	if at(quoted, 0) != '"' {
		return "", false
	}
	rest := quoted[1 : len(quoted)-1]
	whole := utf8.ValidString(rest)
	if strings.IndexByte(rest, '\\') < 0 {
		return rest, whole
	}
	var text strings.Builder
	text.Grow(len(rest))
	for {
		before, after, found := strings.Cut(rest, `\`)
		text.WriteString(before)
		if !found {
			return text.String(), whole
		}
		if after[0] != 'u' {
			text.WriteByte(escapedBytes[strings.IndexByte(escapeLetters, after[0])])
			rest = after[1:]
			continue
		}
		r, _ := hex4(after, 1)
		if rest = after[5:]; utf16.IsSurrogate(r) {
			low, _ := hex4(rest, 2)
			if r = utf16.DecodeRune(r, low); r != utf8.RuneError && strings.HasPrefix(rest, `\u`) {
				rest = rest[6:]
			} else {
				r, whole = utf8.RuneError, false
			}
		}
		text.WriteRune(r)
	}
}

func hex4(text string, i int) (rune, bool) {
	if i+4 > len(text) || text[i-1] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(text[i:i+4], 16, 16)
	return rune(n), err == nil
}

// Compact returns valid JSON without its white space. It allocates only if there is some.
func Compact(text string) string {
	var compact strings.Builder
	kept := 0
	for i := 0; i >= 0 && i < len(text); {
		switch {
		case text[i] == '"':
			i = skipString(text, i)
		case isSpace(text[i]):
			if kept == 0 {
				compact.Grow(len(text))
			}
			compact.WriteString(text[kept:i])
			i = skipSpace(text, i)
			kept = i
		default:
			i++
		}
	}
	if kept == 0 {
		return text
	}
	compact.WriteString(text[kept:])
	return compact.String()
}

// AppendString appends s as a JSON string. Invalid UTF-8 becomes U+FFFD. Every control
// character and line separator is escaped, so the result is one line that a terminal only prints.
func AppendString(dst []byte, s string) []byte {
	return append(AppendEscaped(append(dst, '"'), s), '"')
}

// AppendEscaped is AppendString without the quotes.
func AppendEscaped(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	kept := 0
	for i := 0; i < len(s); {
		if c := s[i]; ' ' <= c && c < 0x7f && c != '"' && c != '\\' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		switch {
		case r == '"' || r == '\\':
			dst = append(append(dst, s[kept:i]...), '\\', byte(r))
			kept = i + size
		case r < 0xa0 || r == '\u2028' || r == '\u2029' || r == utf8.RuneError:
			dst = append(append(dst, s[kept:i]...), '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
			kept = i + size
		}
		i += size
	}
	return append(dst, s[kept:]...)
}

// Object builds a JSON object, one member at a time.
type Object struct{ text []byte }

// Add appends a member whose value is JSON already.
func (o *Object) Add(key, raw string) { o.text = append(o.key(key), raw...) }

// AddString appends a member whose value is a string.
func (o *Object) AddString(key, text string) { o.text = AppendString(o.key(key), text) }

func (o *Object) key(key string) []byte {
	if o.Empty() {
		return append(AppendString(append(make([]byte, 0, 256), '{'), key), ':')
	}
	return append(AppendString(append(o.text, ','), key), ':')
}

// Empty reports whether the object has no members.
func (o *Object) Empty() bool { return len(o.text) == 0 }

// Close ends the object and returns it.
func (o *Object) Close() []byte {
	if o.Empty() {
		return []byte("{}")
	}
	return append(o.text, '}')
}
