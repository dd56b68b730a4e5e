package proxy_test

import (
	"errors"
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
)

func TestTraps(t *testing.T) {
	late := func(trap *proxy.Trap) {
		trap.HangUp()
		trap.Release()
	}
	for name, c := range map[string]struct {
		reply            bool
		end              func(*proxy.Trap)
		stored, answered bool
	}{
		"a request released": {false, (*proxy.Trap).Release, true, true},
		"a request dropped":  {false, (*proxy.Trap).Drop, false, false},
		"a request late":     {false, late, true, false},
		"a reply released":   {true, (*proxy.Trap).Release, true, true},
		"a reply dropped":    {true, (*proxy.Trap).Drop, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			server, err := rig.StartFakeRedis()
			must.Succeed(t, err)
			defer server.Close()
			p, err := proxy.Redis(server.Addr)
			must.Succeed(t, err)
			defer p.Close()
			client := redis.NewClient(&redis.Options{Addr: p.Addrs[0], Protocol: 2, MaxRetries: -1, ReadTimeout: time.Minute})
			defer func() { _ = client.Close() }()

			trap := p.Trap(proxy.Rule{Match: func(r proxy.Request) bool { return r.Name == "set" }, Reply: c.reply, Once: true})
			answer := make(chan error)
			go func() { answer <- client.Set(t.Context(), "held", "a\r\nb", 0).Err() }()
			must.Succeed(t, rig.Eventually(time.Minute, func() error {
				if trap.Caught() == 0 {
					return errors.New("nothing is held")
				}
				return nil
			}))
			must.Succeed(t, client.Set(t.Context(), "second", "passes", 0).Err())
			if got := server.Fake.Exists("held"); got != c.reply {
				t.Errorf("while held, stored is %v", got)
			}
			c.end(trap)
			if err := <-answer; (err == nil) != c.answered {
				t.Errorf("the client got %v", err)
			}
			if got := server.Fake.Exists("held"); got != c.stored {
				t.Errorf("in the end, stored is %v", got)
			}
		})
	}
}

func TestKafkaAdvertisesTheProxy(t *testing.T) {
	server, err := rig.StartFakeKafka()
	must.Succeed(t, err)
	defer server.Close()
	p, err := proxy.Kafka(server.Brokers)
	must.Succeed(t, err)
	defer p.Close()
	client, err := kgo.NewClient(kgo.SeedBrokers(p.Addrs...), kgo.RequestRetries(0))
	must.Succeed(t, err)
	defer client.Close()
	admin := kadm.NewClient(client)

	brokers, err := admin.ListBrokers(t.Context())
	must.Succeed(t, err)
	coordinator := admin.FindGroupCoordinators(t.Context(), "group")["group"]
	for _, port := range []int32{brokers[0].Port, coordinator.Port} {
		if got := net.JoinHostPort(brokers[0].Host, strconv.Itoa(int(port))); got != p.Addrs[0] {
			t.Errorf("clients are sent to %s, and the proxy is at %s", got, p.Addrs[0])
		}
	}
	p.Cut()
	if _, err := admin.ListGroups(t.Context()); err == nil {
		t.Error("a cut proxy answers")
	}
	p.Heal()
	must.Succeed(t, rig.Eventually(time.Minute, func() error { return client.Ping(t.Context()) }))
}
