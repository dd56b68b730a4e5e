package ops

import (
	"context"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/kafka"
)

// StatusResult is the condition of a deployment, with who serves it and the memory that it takes.
type StatusResult struct {
	consumer.Status
	Members        []kafka.Member `json:"members"`
	RedisUsedBytes int64          `json:"redis_used_bytes"`
	RedisMaxBytes  int64          `json:"redis_max_bytes"`
}

// Status describes the deployment.
func Status(ctx context.Context, e *consumer.Engine) (*StatusResult, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	measured, err := s.Measure(ctx)
	if err != nil {
		return nil, err
	}
	status := &StatusResult{Status: *measured}
	if status.Members, err = s.Kafka.Members(ctx, s.Group); err != nil {
		return nil, err
	}
	status.RedisUsedBytes, status.RedisMaxBytes, err = s.Store.Memory(ctx)
	return status, err
}
