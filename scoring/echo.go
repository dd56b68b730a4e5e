package scoring

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/jsontree"
)

const (
	maxEcho    = 256 // Characters of a value in a score.
	maxExcerpt = 60  // Characters of a value in a warning or an error.
)

// echo returns a value as a score shows it. A list, object or number that is too long, or
// that holds a number which would make a subscriber's JSON reader fail, is shown as text.
func (e *evaluation) echo(v *value) json.RawMessage {
	start := len(e.echoes)
	if v.node != nil && v.node.Kind == jsontree.String {
		e.echoes = jsonscan.AppendString(e.echoes, cut(v.node.Text, maxEcho))
	} else {
		w := jsonWriter{out: e.echoes, limit: start + maxEcho*utf8.UTFMax, longest: maxEcho}
		w.write(v.node)
		e.echoes = w.out
		if w.unreadable || utf8.RuneCount(w.out[start:]) > maxEcho {
			e.echoes = jsonscan.AppendString(w.out[:start], cut(string(w.out[start:]), maxEcho))
		}
	}
	return slices.Clip(e.echoes[start:])
}

// jsonWriter writes compact JSON with sorted keys, and gives up once it is past its limit.
type jsonWriter struct {
	out        []byte
	limit      int
	longest    int  // Characters of one text.
	unreadable bool // It wrote a number beyond the range of a double.
}

func (w *jsonWriter) write(n *jsontree.Node) {
	switch {
	case n == nil || n.Kind == jsontree.Null:
		w.out = append(w.out, "null"...)
	case n.Kind == jsontree.String:
		w.out = jsonscan.AppendString(w.out, cut(n.Text, w.longest))
	case n.Kind == jsontree.Array:
		w.writeAll("[]", n.Children)
	case n.Kind == jsontree.Object:
		members := slices.Clone(n.Children)
		slices.SortStableFunc(members, func(a, b jsontree.Node) int { return strings.Compare(a.Key, b.Key) })
		w.writeAll("{}", members)
	case n.Kind == jsontree.Number:
		text := cut(n.Text, w.longest+1)
		_, err := strconv.ParseFloat(text, 64)
		w.unreadable = w.unreadable || err != nil
		w.out = append(w.out, text...)
	default:
		w.out = append(w.out, n.Text...)
	}
}

func (w *jsonWriter) writeAll(brackets string, children []jsontree.Node) {
	w.out = append(w.out, brackets[0])
	for i := 0; i < len(children) && len(w.out) <= w.limit; i++ {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		if brackets == "{}" {
			w.out = append(jsonscan.AppendString(w.out, cut(children[i].Key, w.longest)), ':')
		}
		w.write(&children[i])
	}
	w.out = append(w.out, brackets[1])
}

func cut(text string, characters int) string {
	if len(text) <= characters {
		return text
	}
	for i := range text {
		if characters--; characters < 0 {
			return text[:i]
		}
	}
	return text
}

// excerpt names a change's value in a warning.
func excerpt(n *jsontree.Node) string {
	switch n.Kind {
	case jsontree.Object:
		return "an object"
	case jsontree.Array:
		return "a list"
	}
	return quote(n.Text)
}

// quote makes users' text short and safe to print in a message.
func quote(text string) string {
	if short := cut(text, maxExcerpt); short != text {
		text = short + "…"
	}
	return strconv.Quote(text)
}
