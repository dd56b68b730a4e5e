package terminal

import (
	"fmt"
	"strings"
)

// None stands in a table for a value that is missing.
const None = "-"

// OrNone prints a value that may be missing.
func OrNone[T any](value *T) string {
	if value == nil {
		return None
	}
	return fmt.Sprint(*value)
}

// Hundredths prints a score with both its decimal places, so that a column of them lines up.
func Hundredths[T ~int32](value *T) string {
	if value == nil {
		return None
	}
	return fmt.Sprintf("%d.%02d", int(*value/100), int(*value%100))
}

// Some lists the first few items, and counts the rest.
func Some(items []string, most int) string {
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}
