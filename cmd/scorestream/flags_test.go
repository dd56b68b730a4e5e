package main

import (
	"slices"
	"testing"
	"time"

	"github.com/alecthomas/kong"
)

func TestDurationFlag(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"90d": 90 * day, "1d12h": 36 * time.Hour, "1.5s": 1500 * time.Millisecond, "0": 0, "P7D": 7 * day, "PT1H30M": 90 * time.Minute, "P1DT2H": 26 * time.Hour,
	} {
		var d duration
		if err := d.UnmarshalText([]byte(text)); err != nil || time.Duration(d) != want {
			t.Errorf("%q gave %s, %v", text, time.Duration(d), err)
		}
	}
	// P3M is three months, and must not pass for three minutes.
	for _, text := range []string{"90", "P3M", "3 months", "-1h", "d", "PT", "999999d", "1w"} {
		if err := new(duration).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestMomentFlag(t *testing.T) {
	for _, text := range []string{"2026-03-02", "2026-03-02 00:00", "2026-03-02T00:00:00.000", "2026-03-02T01:00:00+01:00"} {
		var m moment
		if err := m.UnmarshalText([]byte(text)); err != nil || !time.Time(m).Equal(time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)) {
			t.Errorf("%q gave %s, %v", text, time.Time(m), err)
		}
	}
	if err := new(moment).UnmarshalText([]byte("02/03/2026")); err == nil {
		t.Error("an ambiguous date was accepted")
	}
}

func TestEveryCommandThatConnectsTakesAllConnectionFlags(t *testing.T) {
	all, err := kong.New(&struct{ connectionFlags }{}, kong.NoDefaultHelp())
	if err != nil {
		t.Fatal(err)
	}
	connecting := 0
	for _, command := range parser(t).Model.Leaves(true) {
		has := func(name string) bool {
			return slices.ContainsFunc(command.Flags, func(f *kong.Flag) bool { return f.Name == name })
		}
		if !has("brokers") {
			continue
		}
		connecting++
		for _, flag := range all.Model.Flags {
			if !has(flag.Name) {
				t.Errorf("%s lacks --%s", command.Path(), flag.Name)
			}
		}
	}
	if connecting < 14 || len(all.Model.Flags) < 30 {
		t.Errorf("found only %d commands and %d flags", connecting, len(all.Model.Flags))
	}
}
