package tickets

import (
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/names"
)

// Codes translates between a field's codes and the words that rules and scores use, in both directions.
type Codes []choice

type choice struct {
	code, word string
	// label is what the system displays, if that is not the word.
	label string
}

func numbered(first int, words ...string) (codes Codes) {
	for i, word := range words {
		codes = append(codes, choice{code: strconv.Itoa(first + i), word: word})
	}
	return codes
}

// Word returns the word for a code, which may be written as 3 or 3.0.
func (cs Codes) Word(code string) (string, bool) {
	if number, ok := decimal.Parse(code); ok {
		code = number.String()
	}
	for _, c := range cs {
		if c.code == code {
			return c.word, true
		}
	}
	return "", false
}

// Code returns the code for a word, or for what the system displays.
func (cs Codes) Code(word string) (string, bool) {
	word = names.Normalize(word)
	for _, c := range cs {
		if word == names.Normalize(c.word) || (c.label != "" && word == names.Normalize(c.label)) {
			return c.code, true
		}
	}
	return "", false
}

// labelled returns the word for a label such as "Low" or "3 - Low".
func (cs Codes) labelled(text string) (string, bool) {
	if _, label, numbered := cutNumber(text); numbered {
		text = label
	}
	code, _ := cs.Code(text)
	return cs.Word(code)
}

// read returns the word for a code or a label. In "1 - Low" the word counts, since an instance
// may number its choices in another way. In "1 - Hoch" the number does.
func (cs Codes) read(text string) (string, bool) {
	text = width.Fold.String(text)
	if word, ok := cs.labelled(text); ok {
		return word, true
	}
	if number, _, numbered := cutNumber(text); numbered {
		text = number
	}
	return cs.Word(text)
}

// cutNumber splits "3 - Low", also with the dash that a word processor makes of the hyphen.
func cutNumber(text string) (number, label string, ok bool) {
	rest := strings.TrimLeft(text, "0123456789")
	after := strings.TrimSpace(rest)
	label = strings.TrimLeft(after, "-–—")
	return text[:len(text)-len(rest)], strings.TrimSpace(label), rest != text && label != after && !isNumber(strings.TrimSpace(label))
}

func isNumber(text string) bool {
	_, ok := decimal.Parse(text)
	return ok
}
