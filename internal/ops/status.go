package ops

import (
	"context"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/state"
)

// StatusResult is the condition of a deployment, with who serves it and the memory that it takes.
type StatusResult struct {
	consumer.Status
	Members        []kafka.Member `json:"members"`
	RedisUsedBytes int64          `json:"redis_used_bytes"`
	RedisMaxBytes  int64          `json:"redis_max_bytes"`
	// Damaged names the scores that are set aside or abandoned.
	Damaged  []string `json:"damaged"`
	Warnings []string `json:"warnings"`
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
	if measured.Snapshots, err = s.MeasureSnapshots(ctx); err != nil {
		return nil, err
	}
	status := &StatusResult{Status: *measured, Damaged: []string{}, Warnings: measured.Warnings()}
	rebuilding, abandoned, err := s.Store.SetAsideKeys(ctx, state.AllShards)
	if err != nil {
		return nil, err
	}
	for _, key := range append(abandoned, rebuilding...) {
		status.Damaged = append(status.Damaged, key.String())
	}
	if status.Members, err = s.Kafka.Members(ctx, s.Group); err != nil {
		return nil, err
	}
	status.RedisUsedBytes, status.RedisMaxBytes, err = s.Store.Memory(ctx)
	return status, err
}
