package scoring

import (
	"encoding/json"
	"maps"
	"math/big"
	"math/bits"
	"slices"
	"strconv"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/schemas"
)

// Compliance computes the score of the scan with the given id. It leaves Revision zero.
func (r *Rules) Compliance(id string, s *Scan) schemas.ComplianceScore {
	score := schemas.ComplianceScore{
		Kind:                 "compliance",
		ScanID:               id,
		ViolationSummary:     map[string]int64{"critical": 0, "high": 0, "medium": 0},
		FalsePositives:       s.FalsePositives,
		Resolved:             s.Resolved,
		RiskAccepted:         s.RiskAccepted,
		UnweightedSeverities: []string{},
		ScanStatus:           "running",
		RulesVersion:         r.version,
	}
	if s.Completed {
		score.ScanStatus = "completed"
	}
	var room [8]term
	terms := room[:0]
	for _, severity := range s.Severities {
		if severity.Count <= 0 {
			continue
		}
		score.ViolationSummary[severity.Name] = severity.Count
		if w, ok := r.severities.weights[severity.Name]; ok {
			terms = append(terms, term{uint64(severity.Count), w})
		} else {
			score.UnweightedSeverities = append(score.UnweightedSeverities, severity.Name)
		}
	}
	if slices.Sort(score.UnweightedSeverities); len(score.ViolationSummary) > maxSeverities {
		r.foldSeverities(&score)
	}

	units, points, ok := r.severities.weigh64(terms, uint64(s.Rows))
	if !ok {
		units, points = r.severities.weigh(terms, uint64(s.Rows))
	}
	score.WeightedViolations = json.Number(decimal.New(units, r.severities.places).String())
	if !s.HasRows {
		score.Band, score.Color = "unscored", "gray"
		score.Reason = "no event has given total_rows_scanned yet"
		return score
	}
	score.Score, score.Rows = new(points), new(s.Rows)
	score.Band, score.Color = r.band(points)
	return score
}

// foldSeverities leaves as many severities named as a score has room for, and counts the rest as one.
// The three that every summary names come first among the unweighted, or they would read as zero.
func (r *Rules) foldSeverities(score *schemas.ComplianceScore) {
	var ranks [3][]string
	for _, name := range slices.Sorted(maps.Keys(score.ViolationSummary)) {
		switch {
		case score.ViolationSummary[name] == 0:
		case r.severities.weights[name] != nil:
			ranks[0] = append(ranks[0], name)
		case name == "critical" || name == "high" || name == "medium":
			ranks[1] = append(ranks[1], name)
		default:
			ranks[2] = append(ranks[2], name)
		}
	}
	ranked := slices.Concat(ranks[:]...)
	for _, name := range ranked[min(len(ranked), maxSeverities):] {
		score.OtherViolations += score.ViolationSummary[name]
		delete(score.ViolationSummary, name)
	}
	score.UnweightedSeverities = slices.DeleteFunc(score.UnweightedSeverities, func(name string) bool { return score.ViolationSummary[name] == 0 })
}

func (r *Rules) band(points schemas.Points) (name, color string) {
	switch {
	case points < r.warningFrom:
		return "critical", "red"
	case points < r.goodFrom:
		return "warning", "yellow"
	}
	return "good", "green"
}

// severityTable holds the weights as whole numbers of a common unit, 10^-places.
type severityTable struct {
	weights  map[string]*weight
	greatest *weight
	places   int
}

type weight struct {
	text  json.Number
	units *big.Int
}

// term is the counted violations of one weighted severity.
type term struct {
	count  uint64
	weight *weight
}

func newSeverityTable(weights map[string]decimal.Decimal) severityTable {
	t := severityTable{weights: map[string]*weight{}}
	for _, w := range weights {
		t.places = max(t.places, w.Places())
	}
	for name, w := range weights {
		entry := &weight{json.Number(w.String()), w.Units(t.places)}
		t.weights[name] = entry
		if t.greatest == nil || entry.units.Cmp(t.greatest.units) > 0 {
			t.greatest = entry
		}
	}
	return t
}

// weigh returns the weighted violations, in the table's unit, and the score.
func (t *severityTable) weigh(terms []term, rows uint64) (units string, points schemas.Points) {
	sum, product := new(big.Int), new(big.Int)
	for _, term := range terms {
		sum.Add(sum, product.Mul(product.SetUint64(term.count), term.weight.units))
	}
	worst := product.Mul(product.SetUint64(rows), t.greatest.units)
	switch {
	case rows == 0:
		points = fullScore
	case sum.Cmp(worst) < 0:
		points = percent(new(big.Int).Sub(worst, sum), worst)
	}
	return sum.String(), points
}

// weigh64 is weigh for the usual case that all fits in 64 bits, and reports whether it did.
func (t *severityTable) weigh64(terms []term, rows uint64) (units string, points schemas.Points, ok bool) {
	overflow, worst := bits.Mul64(rows, t.greatest.units.Uint64())
	var sum uint64
	for _, term := range terms {
		high, low := bits.Mul64(term.count, term.weight.units.Uint64())
		var carry uint64
		sum, carry = bits.Add64(sum, low, 0)
		overflow |= high | carry
	}
	switch {
	case overflow != 0 || !t.greatest.units.IsUint64():
		return "", 0, false
	case rows == 0:
		points = fullScore
	case sum < worst:
		points = percent64(worst-sum, worst)
	}
	return strconv.FormatUint(sum, 10), points, true
}
