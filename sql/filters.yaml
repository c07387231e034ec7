# yaml-language-server: $schema=./filters.schema.json
#
# Which events reach which topic. docs/filters.md describes the language.
#   tailrace check             finds mistakes
#   tailrace route sql/events  shows where the sample events go

filters:
  - id: loan-created
    description: Every new loan.
    consumerId: loan-consumer
    outputTopic: filtered-loan-created-events
    conditions:
      - field: eventHeader.eventType
        operator: equals
        value: LoanCreated

  - id: loan-payment-submitted
    description: Every payment towards a loan.
    consumerId: loan-payment-consumer
    outputTopic: filtered-loan-payment-submitted-events
    conditions:
      - field: eventHeader.eventType
        operator: equals
        value: LoanPaymentSubmitted

  - id: car-service-done
    description: Every finished workshop visit.
    consumerId: service-consumer
    outputTopic: filtered-service-events
    conditions:
      - field: eventHeader.eventType
        operator: equals
        value: CarServiceDone

  - id: car-created
    description: Every car that enters the stock.
    consumerId: car-consumer
    outputTopic: filtered-car-created-events
    conditions:
      - field: eventHeader.eventType
        operator: equals
        value: CarCreated

  - id: high-value-loan
    description: New loans above 50,000, in either shape of event body.
    outputTopic: filtered-high-value-loans
    conditions:
      - field: eventHeader.eventType
        operator: equals
        value: LoanCreated
      - any:
          - field: entities[0].loanAmount
            operator: greaterThan
            value: 50000
          - field: eventBody.entities[0].updatedAttributes.loan.loanAmount
            operator: greaterThan
            value: 50000
