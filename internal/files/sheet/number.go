package sheet

import (
	"net/netip"
	"regexp"
	"strings"

	"golang.org/x/text/width"
)

// Number is a cell read under both conventions. Each reading is in plain notation, such as -1234.5,
// or empty if the cell is no number under that convention.
type Number struct {
	// WithPoint takes 1,234.5 for a number, and WithComma 1.234,5.
	WithPoint, WithComma string
}

var (
	withPoint = numberPattern(`,`, `\.`)
	withComma = numberPattern(`\.`, `,`)
	// typography maps the spaces, apostrophes and minus of typeset numbers to ASCII.
	typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ", "−", "-")
)

// numberPattern matches digits in groups of three, or in India's groups of two and three.
func numberPattern(group, point string) *regexp.Regexp {
	whole := `\d+|[1-9]\d{0,2}(?: \d{3})+|[1-9]\d{0,2}(?:` + group + `\d{3})+`
	if group == "," {
		whole += `|[1-9]\d?(?:,\d\d)+,\d{3}`
	}
	return regexp.MustCompile(`^(` + whole + `)(?:` + point + `(\d+))?([eE][-+]?\d+)?$`)
}

// ParseNumber reads a cell such as 2,000, 2 000, 12,5 or (40).
func ParseNumber(cell string) Number {
	if !mayBeNumber(cell) {
		return Number{}
	}
	if strings.Trim(cell, digits) == "" {
		return Number{cell, cell}
	}
	sign, text := cutSign(typography.Replace(width.Fold.String(cell)))
	if _, err := netip.ParseAddr(text); err == nil { // 192.168.100.200 has groups of three too.
		return Number{}
	}
	return Number{plainNumber(withPoint, sign, text), plainNumber(withComma, sign, text)}
}

// mayBeNumber spares most text the patterns.
func mayBeNumber(cell string) bool {
	const longest = 64
	return cell != "" && len(cell) <= longest && !strings.ContainsFunc(cell, func(r rune) bool {
		return r == ':' || r == '/' || ('a' <= r|0x20 && r|0x20 <= 'z' && r|0x20 != 'e')
	})
}

func cutSign(text string) (sign, rest string) {
	switch {
	case strings.HasPrefix(text, "-"):
		return "-", text[1:]
	case strings.HasSuffix(text, "-"):
		return "-", text[:len(text)-1]
	case strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")"):
		return "-", text[1 : len(text)-1]
	}
	return "", text
}

var groupMarks = strings.NewReplacer(",", "", ".", "", " ", "")

func plainNumber(pattern *regexp.Regexp, sign, text string) string {
	match := pattern.FindStringSubmatch(text)
	if match == nil {
		return ""
	}
	plain := sign + groupMarks.Replace(match[1])
	if match[2] != "" {
		plain += "." + match[2]
	}
	return plain + match[3]
}

// Valid reports whether the cell is a number under either convention.
func (n Number) Valid() bool { return n.WithPoint != "" || n.WithComma != "" }

// Ambiguous reports whether the conventions give different numbers, as for 2,000 and 1.234.
func (n Number) Ambiguous() bool {
	return n.WithPoint != "" && n.WithComma != "" && n.WithPoint != n.WithComma
}
