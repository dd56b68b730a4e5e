package jsonscan

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unsafe"
)

// Each skip function takes the position where a thing starts, and returns the position after it.

// at returns the byte at i, or 0, which is valid nowhere in JSON, outside the text.
func at(text string, i int) byte {
	if uint(i) < uint(len(text)) {
		return text[i]
	}
	return 0
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func skipSpace(text string, i int) int {
	for uint(i) < uint(len(text)) && isSpace(text[i]) {
		i++
	}
	return i
}

func skipValue(text string, i, depth int) int {
	switch at(text, i) {
	case '"':
		return skipString(text, i)
	case '{':
		return skipContainer(text, i, depth, '}')
	case '[':
		return skipContainer(text, i, depth, ']')
	case 't':
		return skipWord(text, i, "true")
	case 'f':
		return skipWord(text, i, "false")
	case 'n':
		return skipWord(text, i, "null")
	}
	return skipNumber(text, i)
}

func skipContainer(text string, i, depth int, closer byte) int {
	if depth == 0 {
		return tooDeep
	}
	if i = skipSpace(text, i+1); at(text, i) == closer {
		return i + 1
	}
	for {
		if closer == '}' {
			if at(text, i) != '"' {
				return invalid
			}
			i = skipString(text, i)
			if i = skipSpace(text, i); at(text, i) != ':' {
				return invalid
			}
			i = skipSpace(text, i+1)
		}
		if i = skipValue(text, i, depth-1); i < 0 {
			return i
		}
		switch i = skipSpace(text, i); at(text, i) {
		case closer:
			return i + 1
		case ',':
			i = skipSpace(text, i+1)
		default:
			return invalid
		}
	}
}

func skipWord(text string, i int, word string) int {
	if !strings.HasPrefix(text[i:], word) {
		return invalid
	}
	return i + len(word)
}

func skipNumber(text string, i int) int {
	if at(text, i) == '-' {
		i++
	}
	if at(text, i) == '0' {
		i++
	} else {
		i = skipDigits(text, i)
	}
	if at(text, i) == '.' {
		i = skipDigits(text, i+1)
	}
	if at(text, i)|0x20 == 'e' {
		if i++; at(text, i) == '+' || at(text, i) == '-' {
			i++
		}
		i = skipDigits(text, i)
	}
	return i
}

func skipDigits(text string, start int) int {
	i := start
	for at(text, i)-'0' <= 9 {
		i++
	}
	if i == start {
		return invalid
	}
	return i
}

func skipString(text string, i int) int {
	if i = skipPlain(text, i+1); at(text, i) == '"' {
		return i + 1
	}
	end, _ := skipRest(text, i)
	return end
}

// skipPlain passes over ordinary characters, eight at a time. It may stop short near the end of the text.
func skipPlain(text string, i int) int {
	const ones = 0x0101010101010101
	for ; i+8 <= len(text); i += 8 {
		w := binary.LittleEndian.Uint64(unsafe.Slice(unsafe.StringData(text[i:]), 8))
		// The top bit is set in the first byte that is a quote, a backslash, a control character or
		// not ASCII (flipping bit 1 makes the quote the highest of the bytes below '!').
		// Borrows may also set it in later bytes, which are never looked at.
		if w = (w | ((w ^ ones*2) - ones*'!') | ((w ^ ones*'\\') - ones)) & (ones * 0x80); w != 0 {
			return i + bits.TrailingZeros64(w)>>3
		}
	}
	return i
}

// skipRest goes on where skipPlain stopped. It also reports whether the string is plain: ASCII with no escapes.
func skipRest(text string, i int) (end int, plain bool) {
	for plain = true; ; i = skipPlain(text, i+1) {
		switch c := at(text, i); {
		case c == '"':
			return i + 1, plain
		case c < ' ':
			return invalid, false
		case c >= 0x80:
			plain = false
		case c == '\\':
			plain = false
			i++
			if _, ok := hex4(text, i+1); ok && text[i] == 'u' {
				i += 4
			} else if strings.IndexByte(escapeLetters, at(text, i)) < 0 {
				return invalid, false
			}
		}
	}
}
