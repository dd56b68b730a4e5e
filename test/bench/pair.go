package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// startPair starts two instances of the service in one group.
func (b *bench) startPair(j *job) (*instance, error) {
	first, err := b.startService(j)
	if err != nil {
		return nil, err
	}
	if first.partner, err = b.startService(j); err != nil {
		first.Kill()
		return nil, err
	}
	stopFirst := first.stop
	first.stop = func(ctx context.Context) (float64, error) {
		if err := errors.Join(first.tookShare(j.events), first.partner.tookShare(j.events)); err != nil {
			return 0, err
		}
		_, errFirst := stopFirst(ctx)
		_, errPartner := first.partner.stop(ctx)
		return 0, errors.Join(errFirst, errPartner)
	}
	return first, nil
}

// tookShare fails a run in which one instance joined late, since the other then had nobody to conflict with.
func (i *instance) tookShare(events int) error {
	_, metrics, err := i.service.Get("/metrics")
	if err != nil {
		return err
	}
	read := 0.0
	for line := range strings.Lines(string(metrics)) {
		if fields := strings.Fields(line); strings.HasPrefix(line, "scorestream_events_total{") {
			count, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			if err != nil {
				return err
			}
			read += count
		}
	}
	if read < 0.4*float64(events) {
		return fmt.Errorf("one of the two instances read only %s of the %s events", whole(read), whole(float64(events)))
	}
	return nil
}
