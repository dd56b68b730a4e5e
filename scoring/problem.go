package scoring

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is a fault in a rules file, or a warning about it.
type Problem struct {
	// Line counts from 1.
	Line int `json:"line"`
	// Message names the value at fault, and gives a hint.
	Message string `json:"message"`
}

// Problems is the error that ParseRules returns, in order of line.
type Problems []Problem

// Error gives one line for each problem.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = fmt.Sprintf("line %d: %s", p.Line, p.Message)
	}
	return strings.Join(lines, "\n")
}

const maxProblems = 100

// add records a problem once, though aliases may lead to it many times.
func (ps *Problems) add(line int, format string, args ...any) {
	if ps.full() {
		return
	}
	problem := Problem{line, fmt.Sprintf(format, args...)}
	if slices.Contains(*ps, problem) {
		return
	}
	*ps = append(*ps, problem)
	slices.SortStableFunc(*ps, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	if len(*ps) == maxProblems {
		*ps = append(*ps, Problem{(*ps)[maxProblems-1].Line, fmt.Sprintf("only the first %d problems are listed", maxProblems)})
	}
}

func (ps *Problems) full() bool { return len(*ps) > maxProblems }
