package redisaddr

import (
	"reflect"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Target{
		"localhost":                        {Addrs: []string{"localhost:6379"}},
		"redis://[::1]:7000/2":             {Addrs: []string{"[::1]:7000"}, DB: 2},
		"rediss://me:p%40ss@cache":         {Addrs: []string{"cache:6379"}, Secure: true, User: "me", Password: "p@ss"},
		"redis://:a/b@c?d@cache:1/":        {Addrs: []string{"cache:1"}, Password: "a/b@c?d"},
		"redis+cluster://a:1,b:2":          {Mode: Cluster, Addrs: []string{"a:1", "b:2"}},
		"rediss+sentinel://a,b:2/scores/3": {Mode: Sentinel, Secure: true, Addrs: []string{"a:26379", "b:2"}, Master: "scores", DB: 3},
	} {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %#v, %v", text, got, err)
		}
	}
}

func TestErrorsNameTheFaultAndNoPassword(t *testing.T) {
	for text, want := range map[string]string{
		"http://me:hunter2@a:1":        "scheme",
		"redis://me:hunter2":           "HOST:PORT",
		"redis://me:hunter2%@a:1":      "%25",
		"redis://a:1?password=hunter2": "flags",
		"redis://a:1,b:2":              "redis+cluster",
		"redis://a:1/hunter2":          "database number",
		"redis+sentinel://a:1":         "name the master",
		"redis+cluster://a:1/3":        "no database 3",
		"":                             "HOST:PORT",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
