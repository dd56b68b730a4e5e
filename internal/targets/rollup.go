package targets

import (
	"math/big"
	"strings"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Root is the roll-up that every target belongs to.
const Root = "/"

const maxSlashes = 8

// Rollups returns the roll-ups that a target belongs to, from Root inwards.
func Rollups(targetID string) []string {
	ids := []string{Root}
	for i, slashes := 0, 0; i < len(targetID) && slashes < maxSlashes; i++ {
		if targetID[i] == '/' {
			if slashes++; i > 0 {
				ids = append(ids, targetID[:i+1])
			}
		}
	}
	return ids
}

// Parent returns the roll-up next above one, or "" for Root.
func Parent(rollupID string) string {
	if ids := Rollups(rollupID); len(ids) > 1 {
		return ids[len(ids)-2]
	}
	return ""
}

// Sums are named whole numbers that add up, target by target, to all that a roll-up's score needs but
// its worst member. They hold for one set of rules. The names are stored, so they never change.
type Sums map[string]int64

// The names, and the beginnings of those that go on with a band or a severity.
const (
	inBand     = "band:"
	named      = "named:"
	unnamed    = "unnamed"
	weighing   = "weighing:"
	incomplete = "incomplete"
	rows       = "rows"
	// saturated are the rows of the members whose violations outweigh them.
	saturated = "saturated"
	// A count of rows is summed in two halves, since a thousand of the largest would overflow.
	upperHalf = ":upper"
)

// Add adds n times other sums.
func (s Sums) Add(other Sums, n int64) {
	for name, value := range other {
		s.add(name, n*value)
	}
}

func (s Sums) add(name string, value int64) {
	if s[name] += value; s[name] == 0 {
		delete(s, name)
	}
}

func (s Sums) addRows(name string, n int64) {
	s.add(name, n&(1<<32-1))
	s.add(name+upperHalf, n>>32)
}

func (s Sums) rows(name string) (n int64, fits bool) {
	total := new(big.Int).Lsh(big.NewInt(s[name+upperHalf]), 32)
	total.Add(total, big.NewInt(s[name]))
	return total.Int64(), total.IsInt64()
}

// Unknown returns the contribution of a target whose score cannot be told.
func Unknown() Sums { return Sums{inBand + "unscored": 1, incomplete: 1} }

// Contribution returns what the target, whose score is given, adds to each of its roll-ups.
func (t *Target) Contribution(rules *scoring.Rules, score *schemas.TargetScore) Sums {
	s := Sums{inBand + score.Band: 1}
	for severity, n := range score.ViolationSummary {
		s.add(named+severity, n)
	}
	if s.add(unnamed, score.OtherViolations); score.Incomplete {
		s[incomplete] = 1
	}
	if score.Score == nil {
		return s
	}
	if s.addRows(rows, *score.Rows); outweighsItsRows(rules, score) {
		s.addRows(saturated, *score.Rows)
		return s
	}
	for _, c := range t.Counts.Severities {
		if _, weighted := rules.Weight(c.Name); weighted {
			s.add(weighing+c.Name, c.Count)
		}
	}
	return s
}

func outweighsItsRows(rules *scoring.Rules, score *schemas.TargetScore) bool {
	if *score.Score > 0 {
		return *score.Rows == 0
	}
	weighted, _ := new(big.Rat).SetString(score.WeightedViolations.String())
	greatest, _ := new(big.Rat).SetString(rules.GreatestWeight().String())
	return weighted.Cmp(greatest.Mul(greatest, big.NewRat(*score.Rows, 1))) >= 0
}

// Score computes the score of the roll-up with these sums. worst is nil if no member has a score.
func (s Sums) Score(rules *scoring.Rules, id string, worst *schemas.WorstTarget) schemas.RollupScore {
	var all, scored scoring.Scan
	for name, n := range s {
		if severity, ok := strings.CutPrefix(name, named); ok {
			all.Count(severity, schemas.Pending, n)
		} else if severity, ok := strings.CutPrefix(name, weighing); ok {
			scored.Count(severity, schemas.Pending, n)
		}
	}
	full, _ := s.rows(saturated)
	scored.Count(heaviestSeverity(rules), schemas.Pending, full)
	total, fits := s.rows(rows)
	scored.Rows, scored.HasRows = total, fits && worst != nil
	result, summary := rules.Compliance(id, &scored), rules.Compliance(id, &all)
	score := schemas.RollupScore{
		Kind: string(schemas.Rollup), RollupID: id, Score: result.Score, Rows: result.Rows, WeightedViolations: result.WeightedViolations,
		ViolationSummary: summary.ViolationSummary, OtherViolations: summary.OtherViolations + s[unnamed], UnweightedSeverities: summary.UnweightedSeverities,
		Band: result.Band, Color: result.Color, Worst: worst, Incomplete: s[incomplete] > 0, RulesVersion: result.RulesVersion,
		Targets: schemas.BandCounts{Critical: s[inBand+"critical"], Warning: s[inBand+"warning"], Good: s[inBand+"good"], Unscored: s[inBand+"unscored"]},
	}
	if worst == nil {
		score.Reason = "none of its targets has a score yet"
	} else if !fits {
		score.Reason = "its targets have more rows than can be counted"
	}
	return score
}

func heaviestSeverity(rules *scoring.Rules) (heaviest string) {
	for name, weight := range rules.Summary().Severities {
		if weight == rules.GreatestWeight() {
			heaviest = name
		}
	}
	return heaviest
}
