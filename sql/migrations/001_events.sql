CREATE TABLE public.business_events (
    id           varchar(255) PRIMARY KEY,
    event_name   varchar(255) NOT NULL,
    event_type   varchar(255),
    created_date timestamptz,
    saved_date   timestamptz,
    event_data   jsonb NOT NULL
);

CREATE INDEX idx_business_events_event_type ON public.business_events (event_type);
CREATE INDEX idx_business_events_created_date ON public.business_events (created_date);

-- Stores a batch in one round trip. `conflicts` lists, from 1, the events whose id is taken by other content.
-- It is a function because the second statement needs a snapshot of its own:
-- only then does it see a row that a concurrent request committed while the first was waiting for it.
CREATE FUNCTION public.store_events(
    ids text[], names text[], types text[], created_dates timestamptz[], saved_dates timestamptz[], events jsonb,
    OUT inserted integer, OUT conflicts integer[]
) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.business_events (id, event_name, event_type, created_date, saved_date, event_data)
    SELECT unnest(ids), unnest(names), unnest(types), unnest(created_dates), unnest(saved_dates),
           jsonb_array_elements(events)
    ON CONFLICT (id) DO NOTHING;
    GET DIAGNOSTICS inserted = ROW_COUNT;

    conflicts := '{}';
    IF inserted < cardinality(ids) THEN
        conflicts := ARRAY(
            SELECT posted.place
            FROM ROWS FROM (unnest(ids), jsonb_array_elements(events)) WITH ORDINALITY AS posted (id, data, place)
            WHERE posted.data <> (SELECT event_data FROM public.business_events WHERE id = posted.id)
        );
    END IF;
END
$$;

GRANT SELECT, INSERT ON public.business_events TO tailrace_api;
