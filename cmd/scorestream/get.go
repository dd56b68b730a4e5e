package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
	"github.com/scorestream/scorestream/state"
)

type getCmd struct {
	keyArgs
	outputFlags
	engineFlags
}

func (*getCmd) Help() string {
	return `Examples:
  scorestream get scan/march
  scorestream get target/prod/web
  scorestream get rollup/prod/
  scorestream get change CHG-1 --json`
}

func (c *getCmd) Run(ctx context.Context) error {
	key, err := c.key()
	if err != nil {
		return err
	}
	var inForce *state.InForce
	entity, err := operate(ctx, &c.engineFlags, func(e *consumer.Engine, _ ops.Progress) (entity *state.Entity, err error) {
		if entity, inForce, err = ops.Get(ctx, e, key); err != nil {
			err = fmt.Errorf("%q: %w", key.String(), err)
		}
		return entity, err
	})
	if err != nil {
		return err
	}
	var compliance complianceScore
	var change schemas.RiskScore
	if key.Kind != schemas.Change {
		err = json.Unmarshal(entity.Data(), &compliance)
	} else {
		err = json.Unmarshal(entity.Data(), &change)
	}
	if err != nil {
		return err
	}
	return c.print(json.RawMessage(entity.Data()), func(w io.Writer) {
		if key.Kind != schemas.Change {
			compliance.explain(w, key, inForce.Rules)
		} else {
			explainRisk(w, &change, inForce.Rules)
		}
		if entity.Target != nil && len(entity.Target.Awaited) > 0 {
			say(w, "A later scan has completed, and resolves nothing yet: %d of its total_violations have not arrived.", entity.Target.Awaited[0].Missing)
		}
		if entity.Sealed {
			say(w, "The scan is sealed: its violations are freed, and it takes no more events.")
		}
	})
}

func explainRisk(w io.Writer, s *schemas.RiskScore, rules *scoring.Rules) {
	say(w, "change/%s: %s, %s (%s)", s.ChangeID, terminal.Hundredths(s.Score), terminal.OrNone(s.Level), strings.TrimPrefix(caveats(s)+"; policy "+terminal.OrNone(s.Policy), "; "))
	parameters, questions := rules.Describe(s)
	printTable(w, itemTable("PARAMETER", s.Parameters, parameters))
	printTable(w, itemTable("QUESTION", s.Questions, questions))
	fmt.Fprintln(w)
	if s.Score == nil {
		say(w, "No score: %s", s.Reason)
	} else {
		say(w, "profile %s × %s%% + survey %s × %s%% = %s", terminal.Hundredths(s.ProfileScore), s.Weightage.Profile, terminal.Hundredths(s.SurveyScore), s.Weightage.Survey, terminal.Hundredths(s.Score))
	}
	if s.Floor != "" {
		say(w, "The floor %s raises the level to %s, whatever the score.", s.Floor, terminal.OrNone(s.Level))
	}
	if s.WorstCase != nil {
		say(w, "With every open entry at its maximum, it would be %s, %s.", terminal.Hundredths(&s.WorstCase.Score), s.WorstCase.Level)
	}
	if s.Provisional {
		say(w, "The score is provisional while the survey is %s.", s.SurveyStatus)
	}
	for _, warning := range s.Warnings {
		say(w, "warning: %s", warning)
	}
	say(w, "Rules %s, revision %d.", s.RulesVersion, s.Revision)
}

func itemTable(heading string, items []schemas.Item, descriptions []scoring.Description) *terminal.Table {
	table := terminal.NewTable(heading, "VALUE", "MATCHED", "SCORE", "OF", "WEIGHT")
	for i, item := range items {
		matched := "-"
		if item.Rule != nil {
			matched = fmt.Sprintf("rule %d %s", *item.Rule, descriptions[i].Rule)
		} else if item.Open {
			matched = "open"
		}
		table.Add(item.Field+item.Question, string(item.Value), matched, item.Score.String(), item.MaxScore.String(), item.Weight.String())
	}
	return table
}
