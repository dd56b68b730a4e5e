package state

import (
	"slices"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

const unscored = "unscored"

// Grades returns a kind's bands or levels, worst first, and "unscored" last.
// Their places are stored in the index.
func Grades(kind schemas.Kind) []string {
	if kind == schemas.Change {
		return []string{"Very High", "High", "Medium", "Low", unscored}
	}
	return []string{"critical", "warning", "good", unscored}
}

// Rating is a score in brief.
type Rating struct {
	Score *schemas.Points `json:"score"`
	// Grade is the band of a scan, or the level of a change.
	Grade      string `json:"grade"`
	unweighted bool
	// contribution is what a target adds to its roll-ups.
	contribution targets.Sums
}

// render appends the score of a scan, a change or a target under some rules to dst.
func (e *Entity) render(rules *scoring.Rules, dst []byte) ([]byte, Rating) {
	switch e.Key.Kind {
	case schemas.Scan:
		score := rules.Compliance(e.Key.ID, &e.Scan)
		score.Incomplete = e.Incomplete
		return score.AppendJSON(dst), Rating{Score: score.Score, Grade: score.Band, unweighted: len(score.UnweightedSeverities) > 0}
	case schemas.Target:
		score := e.Target.Score(rules, e.Key.ID)
		score.Incomplete = e.Incomplete
		return score.AppendJSON(dst), Rating{Score: score.Score, Grade: score.Band, contribution: e.Target.Contribution(rules, &score)}
	}
	score := rules.Risk(e.Key.ID, &e.Change)
	score.Incomplete = e.Incomplete
	rating := Rating{Score: score.Score, Grade: unscored}
	if score.Level != nil {
		rating.Grade = *score.Level
	}
	return score.AppendJSON(dst), rating
}

// RatingUnder returns what a scan, a change or a target would score under some rules.
func (e *Entity) RatingUnder(rules *scoring.Rules) Rating {
	_, rating := e.render(rules, nil)
	return rating
}

// A listing is a letter for the kind, the grade's place, and a rank in two bytes. With
// the id behind it, it is a member of the index, whose byte order is then worst first.
const listingBytes = 4

func kindLetter(kind schemas.Kind) byte { return kind[0] }

// scopesOf returns what stands before an entity's listing in each of its members of the index:
// nothing in the list of its kind, and a digest of each roll-up that it is listed under.
func scopesOf(key schemas.Key) []string {
	scopes := []string{""}
	if key.Kind == schemas.Target {
		for _, id := range targets.Rollups(key.ID)[1:] {
			scopes = append(scopes, scopeOf(key.Kind, id))
		}
	} else if key.Kind == schemas.Rollup && key.ID != targets.Root {
		scopes = append(scopes, scopeOf(key.Kind, targets.Parent(key.ID)))
	}
	return scopes
}

func scopeOf(kind schemas.Kind, rollupID string) string {
	if rollupID == "" || (kind == schemas.Target && rollupID == targets.Root) {
		return ""
	}
	return "/" + digest(rollupID)
}

func (r Rating) listing(kind schemas.Kind) string {
	var rank schemas.Points
	if r.Score != nil {
		if rank = *r.Score; kind == schemas.Change {
			rank = 10000 - rank
		}
	}
	return string([]byte{kindLetter(kind), byte(slices.Index(Grades(kind), r.Grade)), byte(rank >> 8), byte(rank)})
}
