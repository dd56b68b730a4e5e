package ops

import (
	"context"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/kafka/control"
	"github.com/scorestream/scorestream/scoring"
)

// RulesResult describes the rules in force.
type RulesResult struct {
	scoring.Summary
	// Since is nil while the default rules have always been in force.
	Since *time.Time `json:"since"`
	// Source is the file as it was given, with its comments.
	Source string `json:"source"`
}

// Rules returns the rules in force.
func Rules(ctx context.Context, e *consumer.Engine) (*RulesResult, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	inForce := s.InForce()
	result := &RulesResult{Summary: inForce.Rules.Summary(), Source: string(inForce.Rules.Source())}
	if inForce.Epoch > control.DefaultEpoch {
		result.Since = new(time.UnixMicro(inForce.Epoch).UTC())
	}
	return result, nil
}
