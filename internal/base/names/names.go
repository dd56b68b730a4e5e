// Package names compares severities, statuses, field names and question names.
package names

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Normalize returns the one spelling of a name: trimmed, in lower case, and with an underscore
// for each run of spaces, hyphens and underscores. "False Positive" is "false_positive".
// It allocates nothing for a name that is already normal, or for a common one in any spelling.
func Normalize(s string) string {
	if isNormal(s) {
		return s
	}
	for _, known := range common {
		if len(s) == len(known) && equalLetters(s, known) {
			return known
		}
	}
	var room [64]byte
	name, inRun := room[:0], false
	for _, r := range strings.TrimSpace(s) {
		separator := r == '_' || r == '-' || unicode.IsSpace(r)
		switch {
		case separator && !inRun:
			name = append(name, '_')
		case separator:
		case 'A' <= r && r <= 'Z':
			name = append(name, byte(r)+'a'-'A')
		case r < utf8.RuneSelf:
			name = append(name, byte(r))
		default:
			// By way of upper case, so that letters with two lower-case forms (σ and ς) agree.
			name = utf8.AppendRune(name, unicode.ToLower(unicode.ToUpper(r)))
		}
		inRun = separator
	}
	for _, known := range common {
		if string(name) == known {
			return known
		}
	}
	if string(name) == s {
		return s
	}
	return string(name)
}

// NormalizePath normalizes each name of a dotted path.
func NormalizePath(path string) string {
	if !strings.Contains(path, ".") {
		return Normalize(path)
	}
	parts := strings.Split(path, ".")
	for i, part := range parts {
		parts[i] = Normalize(part)
	}
	return strings.Join(parts, ".")
}

var common = [...]string{
	"critical", "high", "medium", "low", "info", "informational", "unknown", "none", "moderate", "warning", "error",
	"pending", "approved", "disputed", "false_positive", "running", "completed",
}

func isNormal(s string) bool {
	for i := range len(s) {
		switch c := s[i]; {
		case 'a' <= c && c <= 'z':
		case c <= ' ' || c >= utf8.RuneSelf || c == '-' || ('A' <= c && c <= 'Z'):
			return false
		case c == '_' && i > 0 && s[i-1] == '_':
			return false
		}
	}
	return true
}

// equalLetters compares s, in any case, with a name of the same length.
func equalLetters(s, name string) bool {
	for i := range len(name) {
		if s[i]|0x20 != name[i] {
			return false
		}
	}
	return true
}
