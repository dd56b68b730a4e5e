package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
)

// scoreLine puts a score on one line for a person.
func scoreLine(at time.Time, score feed.Score) string {
	points, grade, detail := summarize(score)
	return fmt.Sprintf("%s  %-38s %6s  %-9s  %s", at.Format(time.TimeOnly), terminal.Safe(score.Key.String()), terminal.Hundredths(points), terminal.Safe(grade), terminal.Safe(detail))
}

func summarize(score feed.Score) (points *schemas.Points, grade, detail string) {
	var compliance complianceScore
	var change schemas.RiskScore
	switch {
	case score.Data == nil:
		grade = "deleted"
	case score.Key.Kind != schemas.Change && json.Unmarshal(score.Data, &compliance) == nil:
		points, grade, detail = compliance.Score, compliance.Band, compliance.detail(score.Key.Kind)
	case score.Key.Kind == schemas.Change && json.Unmarshal(score.Data, &change) == nil:
		points, grade = change.Score, terminal.OrNone(change.Level)
		detail = cmp.Or(change.Reason, fmt.Sprintf("%s, survey %s", terminal.OrNone(change.Policy), change.SurveyStatus))
		if caveats := caveats(&change); caveats != "" {
			detail = caveats + "; " + detail
		}
	default:
		grade = "unreadable"
	}
	return points, grade, detail
}

// caveats says what a level does not: the floor that set it, and how high it could be.
func caveats(s *schemas.RiskScore) string {
	var parts []string
	if s.Incomplete {
		parts = append(parts, "incomplete")
	}
	if s.Floor != "" {
		parts = append(parts, "floor: "+s.Floor)
	}
	if s.WorstCase != nil {
		parts = append(parts, fmt.Sprintf("worst case %s %s", terminal.Hundredths(&s.WorstCase.Score), s.WorstCase.Level))
	}
	return strings.Join(parts, "; ")
}
