package state

import (
	"slices"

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
}

// render appends the entity's score under some rules to dst.
func (e *Entity) render(rules *scoring.Rules, dst []byte) ([]byte, Rating) {
	if e.Key.Kind == schemas.Scan {
		score := rules.Compliance(e.Key.ID, &e.Scan)
		return score.AppendJSON(dst), Rating{Score: score.Score, Grade: score.Band, unweighted: len(score.UnweightedSeverities) > 0}
	}
	score := rules.Risk(e.Key.ID, &e.Change)
	rating := Rating{Score: score.Score, Grade: unscored}
	if score.Level != nil {
		rating.Grade = *score.Level
	}
	return score.AppendJSON(dst), rating
}

// RatingUnder returns what the entity would score under some rules.
func (e *Entity) RatingUnder(rules *scoring.Rules) Rating {
	_, rating := e.render(rules, nil)
	return rating
}

// A listing is a letter for the kind, the grade's place, and a rank in two bytes. With
// the id behind it, it is a member of the index, whose byte order is then worst first.
const listingBytes = 4

func kindLetter(kind schemas.Kind) byte { return kind[0] }

func (r Rating) listing(kind schemas.Kind) string {
	var rank schemas.Points
	if r.Score != nil {
		if rank = *r.Score; kind == schemas.Change {
			rank = 10000 - rank
		}
	}
	return string([]byte{kindLetter(kind), byte(slices.Index(Grades(kind), r.Grade)), byte(rank >> 8), byte(rank)})
}
