package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/test/rig"
)

// fetchCeiling reads the input and does nothing with it, on the contenders' clock.
func (b *bench) fetchCeiling(ctx context.Context, in *input) (string, error) {
	watch, err := b.arm(ctx)
	if err != nil {
		return "", err
	}
	defer watch.cancel()
	client, err := b.consumer(in.topics()...)
	if err != nil {
		return "", err
	}
	defer client.Close()
	for read := 0; read < in.events; {
		fetches := client.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return "", err
		}
		read += fetches.NumRecords()
	}
	end := time.Now()
	// A small input can be read between two of the stopwatch's looks.
	select {
	case <-watch.started:
	case <-watch.stopped:
	}
	elapsed, _, err := watch.stop(end)
	if err != nil {
		return "", err
	}
	perSecond := float64(in.events) / elapsed.Seconds()
	b.add(key{in.name, fetchOnly, rate}, perSecond)
	return whole(perSecond) + " events/s", nil
}

func (b *bench) redisCeilings(ctx context.Context) {
	for range b.Runs {
		for _, ceiling := range []struct {
			name string
			run  func(context.Context) (float64, error)
		}{{bareHSET, b.hsetRate}, {scriptCalls, b.scriptRate}} {
			b.attempt(ctx, ceiling.name, func(ctx context.Context) (string, error) {
				if err := b.emptyRedis(ctx); err != nil {
					return "", err
				}
				perSecond, err := ceiling.run(ctx)
				if err != nil {
					return "", err
				}
				b.add(key{who: ceiling.name, figure: rate}, perSecond)
				return whole(perSecond) + " events/s", nil
			})
		}
	}
}

// hsetRate writes one field for each event into 200 hashes, with no read and no script.
func (b *bench) hsetRate(ctx context.Context) (float64, error) {
	const hashes, fieldsPerCommand, commandsPerPipeline, value = 200, 500, 8, "twelve bytes"
	var elapsed time.Duration
	written := 0
	for written < b.Events {
		pipeline := b.redis.Client.Pipeline()
		for range commandsPerPipeline {
			hash := scanKey(int32(written / fieldsPerCommand % hashes))
			fields := make([]any, 0, 2*fieldsPerCommand)
			for range fieldsPerCommand {
				fields = append(fields, appendID(make([]byte, 0, 36), violationID, uint64(written)), value)
				written++
			}
			pipeline.HSet(ctx, hash, fields...)
		}
		start := time.Now()
		if _, err := pipeline.Exec(ctx); err != nil {
			return 0, err
		}
		elapsed += time.Since(start)
	}
	return float64(written) / elapsed.Seconds(), nil
}

// scriptRate measures the obvious design: a script that stores a violation and counts it, called once per event.
func (b *bench) scriptRate(ctx context.Context) (float64, error) {
	sha, err := b.redis.Client.ScriptLoad(ctx,
		`if redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2]) == 1 then return redis.call('HINCRBY', KEYS[2], ARGV[2], 1) end`).Result()
	if err != nil {
		return 0, err
	}
	host, port, err := net.SplitHostPort(b.redis.Addr)
	if err != nil {
		return 0, err
	}
	out, err := rig.Output(exec.CommandContext(ctx, "redis-benchmark", "-h", host, "-p", port, "--csv",
		"-c", "1", "-n", strconv.Itoa(b.Events/20), "-r", "1000000000",
		"EVALSHA", sha, "2", "violations", "counts", "00000000-0000-0000-0000-__rand_int__", "high"), b.Timeout)
	if err != nil {
		return 0, err
	}
	rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
	if err != nil || len(rows) == 0 || len(rows[0]) < 2 {
		return 0, fmt.Errorf("redis-benchmark printed no rate: %q", out)
	}
	return strconv.ParseFloat(rows[len(rows)-1][1], 64)
}
