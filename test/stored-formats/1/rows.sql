insert into "invoice" ("id", "title", "total", "sent_at", "terms", "scan") values
  ('1', '=1+1, "é"', '12345678901234567.89', '2026-02-01 10:00:00.123+00', '{"days": 30}', '322b0e0f-7459-439d-9ece-3c0b86164d1f'),
  ('2', 'Second', '7.50', '2026-02-02 00:00:00+00', NULL, NULL);

insert into "refine_sessions" ("id", "format_version", "token_hash", "subject", "claims", "signed_in_at", "expires_at") values
  ('55e75c86e85068fa6fa9aed5a7b9b4b9b1f74a02297e26e3cd1da5625a9f7505', '1', '4516cbcf9e487b45e404607c6a281120c30aa0605f300f5ec00b4f5d0e5b2717', 'ada', '{"sub": "ada", "roles": ["clerk"]}', '2026-03-01 12:00:00+00', '2026-03-31 12:00:00+00');

insert into "refine_used_challenges" ("id", "format_version", "expires_at") values
  ('116d955088d22236c6ca3eb073f9bdf5', '1', '2026-03-01 12:10:00+00');

insert into "refine_idempotency_keys" ("id", "fingerprint", "answer", "expires_at", "format_version") values
  ('d925e86f78d6543dc75bd2bf0dbccbd05ab7eac4a0f63f5763dc981c521e667c', 'ca67415d3c516bc463fae7f33d78e4e7587067e78ad4b580ca22f396e1ff530c', '{"status":201,"headers":{"Location":"/invoices/2"},"body":{"data":{"id":2,"title":"Second","total":"5.00","sentAt":"2026-02-02T00:00:00.000Z","terms":null,"scan":null}},"holds":"record"}', '2026-03-02 12:00:00+00', '1');

insert into "refine_files" ("id", "format_version", "name", "type", "size", "state", "uploader", "resource", "record_id", "property", "created_at", "due_at") values
  ('322b0e0f-7459-439d-9ece-3c0b86164d1f', '1', 'scan.txt', 'text/plain', '14', 'attached', 'ada', 'invoices', '1', 'scan', '2026-03-01 12:00:00+00', '2026-03-08 12:00:00+00');

insert into "refine_audit" ("id", "format_version", "created_at", "resource", "record_id", "operation", "action", "user_id", "user_name", "before", "after", "method", "url", "ip", "request_id", "owners", "superseded") values
  ('1', '1', '2026-03-01 12:00:00+00', 'invoices', '1', 'create', NULL, 'ada', NULL, NULL, E'{"id": 1, "scan": "322b0e0f-7459-439d-9ece-3c0b86164d1f", "terms": {"days": 30}, "title": "=1+1, \\"é\\"", "total": "12345678901234567.89", "sentAt": "2026-02-01T10:00:00.123Z"}', 'POST', '/invoices', '127.0.0.1', 'test', NULL, 'false'),
  ('2', '1', '2026-03-01 12:00:00+00', 'invoices', '2', 'create', NULL, 'ada', NULL, NULL, '{"id": 2, "scan": null, "terms": null, "title": "Second", "total": "5.00", "sentAt": "2026-02-02T00:00:00.000Z"}', 'POST', '/invoices', '127.0.0.1', 'test', NULL, 'false'),
  ('3', '1', '2026-03-01 12:00:00+00', 'invoices', '2', 'update', NULL, 'ada', NULL, '{"total": "5.00"}', '{"total": "7.50"}', 'PATCH', '/invoices/2', '127.0.0.1', 'test', NULL, 'false'),
  ('4', '1', '2026-03-01 12:00:00+00', 'meetings', '019ca945-0a00-7000-8ec4-6aa648c80d0f', 'create', NULL, 'ada', NULL, NULL, '{"id": "019ca945-0a00-7000-8ec4-6aa648c80d0f", "rooms": [{"name": "North"}], "seats": 10, "startsAt": "2026-03-20T09:00:00.000Z", "createdAt": "2026-03-01T12:00:00.000Z", "updatedAt": "2026-03-01T12:00:00.000Z"}', 'POST', '/meetings', '127.0.0.1', 'test', NULL, 'false'),
  ('5', '1', '2026-03-01 12:00:00+00', 'meetings', '019ca945-0a00-7001-9cc9-e0cd4ed9dd58', 'create', NULL, 'ada', NULL, NULL, '{"id": "019ca945-0a00-7001-9cc9-e0cd4ed9dd58", "rooms": [{"name": "North"}], "seats": 9, "startsAt": "2026-03-19T09:00:00.000Z", "createdAt": "2026-03-01T12:00:00.000Z", "updatedAt": "2026-03-01T12:00:00.000Z"}', 'POST', '/meetings', '127.0.0.1', 'test', NULL, 'false');

insert into "refine_cache_outages" ("id", "token", "posted_at", "format_version") values
  ('latest', '6f1c2a9e-3b7d-4e58-9a40-d2c5b8e71f03', '2026-02-01T00:00:00.000Z', 1);

insert into "refine_documents" ("id", "format_version", "resource", "data", "created_at", "updated_at") values
  ('019ca945-0a00-7000-8ec4-6aa648c80d0f', '1', 'meetings', '{"rooms": [{"name": "North"}], "seats": 10, "startsAt": "2026-03-20T09:00:00.000Z"}', '2026-03-01 12:00:00+00', '2026-03-01 12:00:00+00'),
  ('019ca945-0a00-7001-9cc9-e0cd4ed9dd58', '1', 'meetings', '{"rooms": [{"name": "North"}], "seats": 9, "startsAt": "2026-03-19T09:00:00.000Z"}', '2026-03-01 12:00:00+00', '2026-03-01 12:00:00+00');

select setval('invoice_id_seq', 2), setval('refine_audit_id_seq', 5);
