package proxy

// Imitation makes a server behave as another kind would. It returns the reply to a request, for
// which it may call exchange to have the server's own. An error closes the connection.
type Imitation func(request Request, exchange func() ([]byte, error)) ([]byte, error)

// Imitate applies to all later requests.
func (p *Proxy) Imitate(imitation Imitation) { p.imitation.Store(&imitation) }

func (p *Proxy) imitated(request Request, exchange func() ([]byte, error)) func() ([]byte, error) {
	imitation := p.imitation.Load()
	if imitation == nil {
		return exchange
	}
	return func() ([]byte, error) { return (*imitation)(request, exchange) }
}
